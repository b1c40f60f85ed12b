// Plays the processor's bus, the camera and the packet sink, for the C example.
// It keeps the packets in stream.bin.

#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "TOPNAME.h"
#include "VTOPNAME.h"

extern "C" int example(void);

static VTOPNAME* top;
static std::FILE* stream;
static uint64_t cycles_in_frame;

// Gives what `signal` was at the clock's edge.
static bool tick(const CData& signal) {
    if (++cycles_in_frame > 40'000'000) std::puts("it hung"), std::exit(1);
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

// A dark disc on bright stripes. It moves to the right by a fortieth of the width in each frame.
static void show_frame(int frame) {
    const int width = BLISSCAM_WIDTH, height = BLISSCAM_HEIGHT, radius = height / 6;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            const int dx = x - width * (16 + frame) / 40, dy = y - height / 2;
            const int level = dx * dx + dy * dy < radius * radius ? 20 : 150 + (3 * x + 5 * y) % 64;
            top->video_tdata = level << (BLISSCAM_PIXEL_BITS - 8), top->video_tvalid = 1;
            top->video_tuser = !x && !y, top->video_tlast = x == width - 1;
            wait_for(top->video_tready);
        }
    top->video_tvalid = 0;
}

// A frame comes whenever the example begins to wait for a packet.
extern "C" uint8_t next_byte(void) {
    static int frames = 0;
    static bool in_packet = false;
    if (!in_packet) cycles_in_frame = 0, show_frame(frames++);
    while (!top->tx_tvalid) tick(top->clk);
    const uint8_t byte = top->tx_tdata;
    in_packet = !top->tx_tlast;
    top->tx_tready = 1, tick(top->clk), top->tx_tready = 0;
    if (stream) std::fputc(byte, stream);
    return byte;
}

int main() {
    top = new VTOPNAME;
    stream = std::fopen("stream.bin", "wb");
    top->rst = 1, tick(top->clk), top->rst = 0;
    top->axi_bready = top->axi_rready = 1;
    return example();
}
