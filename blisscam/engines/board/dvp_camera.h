// A parallel camera at its pins. Once it has been sent its table over I²C it plays the pictures
// that it reads from a pipe, and after the table's test pattern it shows colour bars. Until then,
// or after any other writes, it shows plain grey. PCLK is its XCLK.

#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <vector>

#include "Vtop.h"

class DvpCamera {
    const int width, height, pixel_bytes, luma_byte, frame_clocks, address, pipe;
    const std::string setup, pattern, fault;
    // As an OV7670 has them: 510 lines for 480, and 20 of those before the first of the picture.
    const int lines = std::clamp(height * 17 / 16, height + 2, frame_clocks / (width * pixel_bytes + 2));
    const int line_clocks = frame_clocks / lines, first_line = (lines - height) * 2 / 3;

    std::vector<uint8_t> picture = std::vector<uint8_t>(width * height);
    std::string written;  // In hexadecimal, with a comma after each write.
    int clock = 0, line = 0, column = 0, bits = -1, byte = 0, bytes = 0;
    bool plugged = true, scl = true, sda = true, acknowledging = false;

    void listen(bool new_scl, bool new_sda) {
        if (scl && new_scl && sda != new_sda) {  // A START, or a STOP.
            if (new_sda && bytes > 1) written += ',';
            bits = new_sda ? -1 : 0, bytes = 0;
        } else if (bits >= 0 && !scl && new_scl) {
            byte = (byte << 1 | new_sda) & 0xFF, bits++;
        } else if (bits == 8 && scl && !new_scl) {
            acknowledging = bytes || (byte == address << 1 && fault != "no-answer");
            char digits[3];
            std::snprintf(digits, sizeof digits, "%02x", byte & 0xFF);
            if (!acknowledging) bits = -1;
            else if (bytes++) written += digits;
        } else if (bits == 9 && scl && !new_scl) {
            acknowledging = false, bits = 0;
        }
        scl = new_scl, sda = new_sda;
    }

    void expose() {
        static constexpr uint8_t BARS[] = {255, 226, 179, 150, 105, 76, 29, 0};
        if (written == setup) {
            for (size_t have = 0; have < picture.size();) {
                const ssize_t count = read(pipe, &picture[have], picture.size() - have);
                if (count <= 0) std::exit(0);
                have += count;
            }
            return;
        }
        const bool bars = written == setup + pattern;
        for (int i = 0; i < width * height; i++) picture[i] = bars ? BARS[i % width * 8 / width] : 128;
    }

    void next_byte(Vtop& pins) {
        if (!clock) expose();
        const int y = line - first_line, x = column / pixel_bytes;
        pins.dvp_vsync = !line && fault != "no-sync";
        pins.dvp_href = y >= 0 && y < height - short_frames && x < width - short_lines;
        const bool luma = pins.dvp_href && column % pixel_bytes == luma_byte;
        pins.dvp_data = luma ? picture[y * width + x] : clock * 37;
        if (++column == line_clocks) column = 0, line++;
        if (++clock == frame_clocks) clock = line = column = 0;
    }

    const bool short_lines = fault == "wrong-width", short_frames = fault == "wrong-height";
    const bool clocked = fault != "no-clock";

  public:
    explicit DvpCamera(char** argv)
        : width(std::atoi(argv[0])), height(std::atoi(argv[1])), pixel_bytes(std::atoi(argv[2])),
          luma_byte(std::atoi(argv[3])), frame_clocks(std::atoi(argv[4])), address(std::atoi(argv[5])),
          pipe(std::atoi(argv[6])), setup(argv[7]), pattern(argv[8]), fault(argv[9]) {}

    // For each of the board's clock cycles. It is only ever unplugged in the middle of a frame.
    void step(Vtop& pins, bool wanted) {
        if (wanted || (line == first_line + height / 2 && column == width / 2)) plugged = wanted;
        if (!plugged || pins.dvp_reset) {
            written.clear(), clock = line = column = 0, bits = -1, acknowledging = false;
            pins.dvp_pclk = pins.dvp_vsync = pins.dvp_href = 1, pins.dvp_data = 0xFF;  // The pull-ups.
        } else {
            listen(pins.dvp_scl, pins.dvp_sda_o && !acknowledging);
            if (clocked && pins.dvp_pclk && !pins.dvp_xclk) next_byte(pins);
            if (clocked) pins.dvp_pclk = pins.dvp_xclk;
        }
        pins.dvp_sda_i = pins.dvp_sda_o && !acknowledging;
    }
};
