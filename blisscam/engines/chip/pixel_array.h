// A model of the pixel array, as docs/chip.md specifies it. It throws on any misuse of its lines.

#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

// Select lines and buses are bits, packed from the lowest bit of the first byte.
using Bits = std::vector<uint8_t>;

class PixelArray {
  public:
    enum Phase { RESET, TRANSFER, AUTO_ZERO, RISE, FALL, POWER_DOWN, POWER_UP, DECIDE, RAMP, HOLD };
    struct Lines {
        unsigned phase, count, theta, convert_all, sigma;
        const void *rows, *columns;
        unsigned hold_off;
    };

    // A plane each, row by row: the light in codes, the power-up bits, each comparator's offset.
    std::vector<int16_t> scene;
    Bits events, samples;
    uint64_t conversions = 0;
    bool any_row = false, any_column = false;

    PixelArray(int width, int height, int bits)
        : scene(3 * width * height), events((width + 7) / 8), samples((height * (bits + 1) + 7) / 8),
          width(width), height(height), bits(bits), pixels(width * height),
          rows((height + 7) / 8), columns((width + 7) / 8) {}

    // The chip has been reset, so a frame may have been cut short.
    void restart() { high = 0, last = HOLD, exposing = false; }

    // The digital halves forget all when their supply goes, and change only while they have a clock.
    void feed(unsigned phase, bool clock, bool supply) {
        constexpr unsigned CLOCKED = 1 << RISE | 1 << FALL | 1 << POWER_UP | 1 << DECIDE | 1 << RAMP;
        if (phase & CLOCKED && !(clock && supply)) fail("the pixels have no clock or no supply");
        if (std::exchange(supplied, supply) && !supply)
            for (Pixel& p : pixels) p.flag = true, p.memory = 1023;
    }

    // One clock. Returns whether the buses have changed.
    bool step(const Lines& lines) {
        const bool moved = std::memcmp(lines.rows, rows.data(), rows.size()) ||
                           std::memcmp(lines.columns, columns.data(), columns.size());
        if (lines.phase >> POWER_UP & 1 && lines.count) fail("count is not 0 in power_up");
        if (lines.phase >> RAMP & 1) follow_ramp(lines.count);
        if (lines.phase >> HOLD & 1 && lines.hold_off & ~lost) drop_frame(lines.hold_off);
        const bool ended = high && lines.phase != high;
        if (high >> DECIDE & 1 && (moved || ended)) decide(lines);
        if (ended) end(Phase(__builtin_ctz(high)), lines);
        if (lines.phase && lines.phase != high) begin(lines.phase);
        high = lines.phase;
        if (moved) {
            std::memcpy(rows.data(), lines.rows, rows.size());
            std::memcpy(columns.data(), lines.columns, columns.size());
        }
        if ((moved || ended) && !(high >> DECIDE & 1)) drive_buses();
        return moved || ended;
    }

  private:
    struct Pixel {
        int16_t sensed, held, memory;
        bool flag;  // The event, and later the decision to convert.
    };
    static constexpr const char* NAMES[] = {"reset",      "transfer", "auto_zero", "rise", "fall",
                                            "power_down", "power_up", "decide",    "ramp", "hold"};
    static constexpr int GROUP = 8;
    const int width, height, bits;
    std::vector<Pixel> pixels;
    Bits rows, columns;
    unsigned high = 0, code = 0;
    unsigned lost = 0;  // The bits of `hold_off` whose pixels have lost their frame.
    Phase last = HOLD;
    bool exposing = false, supplied = false;

    static void fail(const std::string& why) { throw std::logic_error(why); }
    static bool bit(const Bits& line, int index) { return line[index / 8] >> index % 8 & 1; }

    void begin(unsigned lines) {
        const Phase phase = Phase(__builtin_ctz(lines));
        const std::string name = NAMES[phase];
        if (lines & (lines - 1)) fail(name + " overlaps " + NAMES[31 - __builtin_clz(lines)]);
        if (high) fail(name + " has no gap before it");
        const bool legal = phase == RESET || phase == POWER_DOWN ? last == FALL || last == HOLD
                           : phase == TRANSFER                   ? last == HOLD && exposing
                           : phase == HOLD                       ? last == RAMP || last == HOLD
                                                                 : last == phase - 1;
        if (!legal) fail(name + " may not follow " + NAMES[last] + (exposing ? "" : " with no reset"));
        exposing = phase == RESET || (exposing && phase != TRANSFER);
        if (phase != RESET) last = phase;
    }

    void follow_ramp(unsigned count) {
        if (high >> RAMP & 1 ? count - code > 1 : count != 0) fail("the ramp skipped a code");
        code = count;
    }

    // An idle pixel's frame leaks away, so its comparator later gives false events.
    void drop_frame(unsigned hold_off) {
        for (int y = 0; y < height; y++)
            for (int x = 0; x < width; x++)
                if ((x | y) & hold_off) pixels[y * width + x].held = 0;
        lost |= hold_off;
    }

    // The turn of the columns that have been selected until now.
    void decide(const Lines& lines) {
        for (int x = 0, before = -GROUP; x < width; x++) {
            if (!bit(columns, x)) continue;
            if (x / GROUP == before / GROUP) fail("two pixels of a group decide at once");
            before = x;
            for (int y = 0; y < height; y++) {
                Pixel& p = pixels[y * width + x];
                p.flag = bit(rows, y) && (lines.convert_all || __builtin_popcount(p.memory) > int(lines.theta));
            }
        }
    }

    void end(Phase phase, const Lines& lines) {
        const int size = width * height, top = (1 << bits) - 1, sigma = lines.sigma;
        const int16_t *light = scene.data(), *power_up = light + size, *offset = power_up + size;
        const auto each = [&](auto&& act) {
            for (int i = 0; i < size; i++) act(pixels[i], i);
        };
        if (phase == TRANSFER) each([&](Pixel& p, int i) { p.sensed = light[i]; });
        const auto beyond = [&](int change, int i) { return change + offset[i] > sigma; };
        if (phase == RISE) each([&](Pixel& p, int i) { p.flag = beyond(p.sensed - p.held, i); });
        if (phase == FALL) each([&](Pixel& p, int i) { p.flag |= beyond(p.held - p.sensed, i); });
        if (phase == POWER_UP) each([&](Pixel& p, int i) { p.memory = power_up[i], p.flag = false; });
        if (phase == RAMP) {
            if (int(code) != top) fail("the ramp ended early");
            each([&](Pixel& p, int i) {
                if (p.flag) p.memory = std::clamp(p.sensed - offset[i], 0, top), conversions++;
                p.held = p.sensed;  // Hold follows.
            });
            lost = 0;
        }
    }

    void drive_buses() {
        std::fill(events.begin(), events.end(), 0);
        std::fill(samples.begin(), samples.end(), 0);
        any_row = any_column = false;
        for (int y = 0; y < height; y++)
            for (int x = 0; x < width && bit(rows, y); x++) {
                events[x / 8] |= pixels[y * width + x].flag << x % 8;
                any_row = true;
            }
        for (int x = 0; x < width; x++)
            for (int y = 0; y < height && bit(columns, x); y++) {
                const Pixel& p = pixels[y * width + x];
                const int at = y * (bits + 1), entry = p.flag ? 1 << bits | p.memory % (1 << bits) : 0;
                for (int n = at / 8, rest = entry << at % 8; rest; rest >>= 8) samples[n++] |= rest;
                any_column = true;
            }
    }
};
