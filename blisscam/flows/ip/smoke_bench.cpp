// Sends the top a few bytes, and compares its answer with the model's.

#include <cstdint>
#include <cstdio>
#include <vector>

#include "TOPNAME.h"
#include "VTOPNAME.h"

int main() {
    const std::vector<uint8_t> sent SENT, expected EXPECTED;
    std::vector<uint8_t> got;
    VTOPNAME& top = *new VTOPNAME;
    const auto settle = [&] { top.clk = 0, top.eval(); };
    const auto rise = [&] { top.clk = 1, top.eval(); };
    top.rst = 1, settle(), rise(), top.rst = 0;
    bool right = true;

#ifdef HAS_SPI
    got.push_back(0);
    for (size_t n = 0; n < sent.size() + 100; n++) {
        uint8_t byte = 0;
        for (int bit = 7; bit >= 0; bit--) {
            top.sclk = 0, top.mosi = n < sent.size() && sent[n] >> bit & 1, settle(), rise();
            byte = byte << 1 | top.miso;
            top.sclk = 1, settle(), rise();
        }
        if (byte || got.back()) got.push_back(byte);
    }
#else
    size_t taken = 0, pixels = 0;
    for (size_t cycle = 0; cycle < 4 * (sent.size() + expected.size() + BLISSCAM_WIDTH * BLISSCAM_HEIGHT) + 2000; cycle++) {
        top.rx_tvalid = taken < sent.size(), top.rx_tdata = top.rx_tvalid ? sent[taken] : 0;
#ifdef TOP_RECEIVER
        top.pixels_tready = 1, settle();
        pixels += top.pixels_tvalid;
        right &= !(top.pixels_tvalid && top.pixels_tlast && top.pixels_tuser);
#else
        top.tx_tready = 1, settle();
        if (top.tx_tvalid) got.push_back(top.tx_tdata);
#endif
        taken += top.rx_tvalid && top.rx_tready;
        rise();
    }
    right &= !expected.empty() || pixels == BLISSCAM_WIDTH * BLISSCAM_HEIGHT;
#endif

    right &= got == expected;
    std::puts(right ? "TOPNAME answers as the model does" : "TOPNAME differs from the model");
    return !right;
}
