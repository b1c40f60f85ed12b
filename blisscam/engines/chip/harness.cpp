// Clocks the Verilated chip, with a modelled pixel array and an SPI host round it.
// A request on standard input is a letter, a 32-bit length, a 64-bit limit of cycles and a body.
// Its answer is a length and a body.

#include <cstdio>
#include <cstdlib>

#include "harness.h"
#include "pixel_array.h"

class Rig {
  public:
    Simulation simulation;
    Vtop& chip = simulation.top;
    PixelArray array;
    Bits sent;
    MessageCounter packets;
    std::vector<uint64_t> log;  // Pairs of a cycle and the pins, as timeline.py lists them.
    uint64_t now = 0, deadline = 0;

    Rig(int width, int height, int bits) : array(width, height, bits) {
        chip.trigger = chip.sclk = chip.mosi = chip.cs_n = 0, chip.tx_tready = 1;
        std::memset(&chip.events, 0, sizeof chip.events);
        std::memset(&chip.samples, 0, sizeof chip.samples);
        simulation.settle();
        chip.cs_n = 1;
        for (int cycle = 0; cycle < 4; cycle++) simulation.reset();
    }

    void tick() {
        simulation.settle();
        simulation.rise();
        if (chip.tx_tvalid) packets.see(chip.tx_tdata), sent.push_back(chip.tx_tdata);
        array.feed(chip.phase, chip.pixel_clock_enable, chip.pixel_supply_enable);
        if (array.step({chip.phase, chip.count, chip.theta, chip.convert_all, chip.sigma, &chip.rows, &chip.columns,
                        chip.hold_off})) {
            std::memcpy(&chip.events, array.events.data(), array.events.size());
            std::memcpy(&chip.samples, array.samples.data(), array.samples.size());
        }
        const uint64_t pins = chip.phase | chip.strobe << 10 | array.any_row << 11 | array.any_column << 12 | packets.inside << 13;
        if (log.empty() || pins != log.back()) log.insert(log.end(), {now, pins});
        if (++now > deadline) throw std::runtime_error("it hung");
    }

    // At half the chip's clock.
    uint8_t exchange(uint8_t out) {
        uint8_t in = 0;
        for (int bit = 7; bit >= 0; bit--) {
            chip.sclk = 0, chip.mosi = out >> bit & 1, tick();
            in = in << 1 | chip.miso;
            chip.sclk = 1, tick();
        }
        return in;
    }

    Bits command(const Bits& body) {
        Bits reply;
        MessageCounter replies;
        chip.cs_n = 0;
        for (size_t n = 0; n < body.size() || !replies.count; n++) {
            const uint8_t byte = exchange(n < body.size() ? body[n] : 0);
            if (byte || replies.inside) reply.push_back(byte);
            replies.see(byte);
        }
        chip.sclk = 0, tick();
        chip.cs_n = 1, tick();
        return reply;
    }

    Bits frames(uint64_t count) {
        sent.clear();
        const uint64_t wanted = packets.count + count;
        for (int cycle = 0; packets.count < wanted; cycle++) chip.trigger = cycle < 2, tick();
        return sent;
    }
};

template <typename T> Bits bytes_of(const std::vector<T>& values) {
    const auto* first = reinterpret_cast<const uint8_t*>(values.data());
    return Bits(first, first + values.size() * sizeof(T));
}

int main(int argc, char** argv) try {
    if (argc != 4) throw std::runtime_error("usage: simulator WIDTH HEIGHT PIXEL_BITS");
    Rig rig(std::atoi(argv[1]), std::atoi(argv[2]), std::atoi(argv[3]));
    for (int request; (request = std::getchar()) != EOF;) {
        uint32_t size;
        uint64_t patience;
        if (!std::fread(&size, sizeof size, 1, stdin) || !std::fread(&patience, sizeof patience, 1, stdin)) break;
        Bits body(size), answer;
        if (std::fread(body.data(), 1, size, stdin) != size) break;
        rig.deadline = rig.now + patience + 16ull * size;
        if (request == 'A') std::memcpy(rig.array.scene.data(), body.data(), 2 * rig.array.scene.size());
        if (request == 'S') answer = rig.command(body);
        if (request == 'F') answer = rig.frames(body.at(0));
        if (request == 'L') answer = bytes_of(rig.log), rig.log.clear();
        if (request == 'C') answer = bytes_of(std::vector<uint64_t>{rig.array.conversions});
        size = answer.size();
        std::fwrite(&size, sizeof size, 1, stdout);
        std::fwrite(answer.data(), 1, size, stdout);
        std::fflush(stdout);
    }
    return 0;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
}
