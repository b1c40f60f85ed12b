// Plays the processor's bus, the camera and the packet sink, for the C example.

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "TOPNAME.h"
#include "VTOPNAME.h"

extern "C" int example(void);

static VTOPNAME* top;

// Gives what `signal` was at the clock's edge.
static bool tick(const CData& signal) {
    static uint64_t cycles = 0;
    if (++cycles > 10'000'000) std::puts("it hung"), std::exit(1);
    top->clk = 0, top->eval();
    const bool before = signal;
    top->clk = 1, top->eval();
    return before;
}

static void wait_for(const CData& signal) {
    while (!tick(signal)) {}
}

extern "C" void bus_write(uint32_t address, uint32_t value) {
    top->axi_awaddr = address, top->axi_wdata = value, top->axi_wstrb = 15;
    top->axi_awvalid = top->axi_wvalid = 1;
    wait_for(top->axi_awready);
    top->axi_awvalid = top->axi_wvalid = 0;
    wait_for(top->axi_bvalid);
    if (top->axi_bresp) std::printf("the write to 0x%X was refused\n", address), std::exit(1);
}

extern "C" uint32_t bus_read(uint32_t address) {
    top->axi_araddr = address, top->axi_arvalid = 1;
    wait_for(top->axi_arready);
    top->axi_arvalid = 0;
    wait_for(top->axi_rvalid);
    return top->axi_rdata;
}

// One frame of slanted stripes comes when the example first waits for a packet.
extern "C" uint8_t next_byte(void) {
    for (static unsigned y = 0; y < BLISSCAM_HEIGHT; y++)
        for (unsigned x = 0; x < BLISSCAM_WIDTH; x++) {
            top->video_tdata = (3 * x + 5 * y) % 256, top->video_tvalid = 1;
            top->video_tuser = !x && !y, top->video_tlast = x == BLISSCAM_WIDTH - 1;
            wait_for(top->video_tready);
        }
    top->video_tvalid = 0;
    while (!top->tx_tvalid) tick(top->clk);
    const uint8_t byte = top->tx_tdata;
    top->tx_tready = 1, tick(top->clk), top->tx_tready = 0;
    return byte;
}

int main() {
    top = new VTOPNAME;
    top->rst = 1, tick(top->clk), top->rst = 0;
    top->axi_bready = top->axi_rready = 1;
    return example();
}
