// Shows the camera top a frame, and then begins another in every cycle until one is taken.
// Prints the ROI's pixels and those cycles: first with no program, and then with the shipped one.

#include <cstdio>
#include <vector>

#include "blisscam_camera.h"
#include "blisscam_camera_program.h"
#include "harness.h"

#define REG(name) BLISSCAM_ADDRESS(BLISSCAM_REG_##name)

static Simulation simulation;
static Vtop& top = simulation.top;
static std::vector<uint8_t> sent;

static void tick() {
    simulation.settle();
    if (top.tx_tvalid) sent.push_back(top.tx_tdata);
    simulation.rise();
}

static uint32_t transfer(bool write, uint32_t address, uint32_t value = 0) {
    top.axi_awaddr = top.axi_araddr = address, top.axi_wdata = value;
    top.axi_awvalid = top.axi_wvalid = write, top.axi_arvalid = !write;
    while (!top.axi_awready && !top.axi_arready) tick();
    tick(), top.axi_awvalid = top.axi_wvalid = top.axi_arvalid = 0;
    while (!top.axi_bvalid && !top.axi_rvalid) tick();
    return tick(), top.axi_rdata;
}

static void measure() {
    const uint32_t before = transfer(false, REG(EARLY));
    sent.clear(), top.video_tvalid = 1;
    for (unsigned n = 0; n < BLISSCAM_WIDTH * BLISSCAM_HEIGHT; n++)
        top.video_tdata = n % 251, top.video_tuser = !n, top.video_tlast = (n + 1) % BLISSCAM_WIDTH == 0, tick();
    // A frame that came during the wait for a further line would cut that wait short.
    const unsigned wait = BLISSCAM_END_CYCLES_RESET + 1;
    top.video_tvalid = 0;
    for (unsigned n = 0; n < wait; n++) tick();
    top.video_tvalid = top.video_tuser = top.video_tlast = 1;
    for (unsigned n = 0; n < 300'000; n++) tick();
    top.video_tvalid = 0;

    for (size_t at = 1, next; at < 30; at = next) next = at + sent[at], sent[at] = 0;  // COBS.
    const auto corner = [](int index) { return sent[14 + 2 * index] | sent[15 + 2 * index] << 8; };
    const int area = (corner(2) - corner(0) + 1) * (corner(3) - corner(1) + 1);
    std::printf("%d %u\n", area, wait + transfer(false, REG(EARLY)) - before);
}

int main() {
    top.video_tvalid = top.axi_awvalid = top.axi_wvalid = top.axi_arvalid = 0;
    top.axi_bready = top.axi_rready = top.tx_tready = 1, top.axi_wstrb = 15;
    simulation.reset();
    measure();

    for (unsigned at = 0; at < sizeof program; at += 4)
        transfer(true, BLISSCAM_PROGRAM_BASE + at, *reinterpret_cast<const uint32_t*>(program + at));
    transfer(true, REG(COMMAND), BLISSCAM_COMMAND_PROGRAM_WRITTEN);
    for (unsigned at = 0; at < 1000; at += 4)  // A pupil four cells wide, in the middle.
        transfer(true, BLISSCAM_FEEDBACK_BASE + at, at % 40 == 20 && at / 40 - 10 < 4 ? 0x7F7F7F7F : 0);
    transfer(true, REG(COMMAND), BLISSCAM_COMMAND_FEEDBACK_WRITTEN);
    measure();
}
