// Clocks a Verilated board and plays the USB-to-UART chip on its pins. Standard input and output
// are the host's serial port. Like that chip, it sends without asking if the board is ready.

#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "harness.h"

static volatile sig_atomic_t reset_pressed = 0;

class Cable {
    std::mt19937 random;
    std::bernoulli_distribution faulty;

  public:
    Cable(double fault_rate, unsigned seed) : random(seed), faulty(fault_rate) {}

    // May flip a bit of the byte. False if it is dropped.
    bool carry(uint8_t& byte) {
        if (!faulty(random)) return true;
        byte ^= 1 << random() % 8;
        return random() % 2;
    }
};

int main(int argc, char** argv) {
    if (argc != 5) {
        std::fprintf(stderr, "usage: %s CYCLES_PER_BIT FAULT_RATE SEED LONGEST_COMMAND\n", argv[0]);
        return 2;
    }
    const double bit_time = std::atof(argv[1]);
    const unsigned seed = std::strtoul(argv[3], nullptr, 10);
    Cable down(std::atof(argv[2]), seed), up(std::atof(argv[2]), ~seed);
    const uint64_t longest_command = std::strtoull(argv[4], nullptr, 10);
    signal(SIGUSR1, [](int) { reset_pressed = 1; });

    Simulation board;
    board.top.uart_rx = 1;
    board.reset();

    std::vector<uint8_t> input(64), output;
    ssize_t size = 0, taken = 0;
    MessageCounter commands, packets;
    unsigned sending = 0, receiving = 0;  // Shift registers, each with a marker bit.
    double send_at = 0, sample_at = 0;
    uint64_t active_at = 0;

    for (uint64_t now = 0;; now++) {
        if (reset_pressed) reset_pressed = 0, board.reset();

        if (now >= send_at) {
            if (sending <= 1 && taken == size) {
                // With nothing to do, stop the clock until the host has more.
                const uint64_t wait = commands.count > packets.count ? longest_command : 2000;
                const bool idle = now - active_at > wait;
                if (idle) commands.count = packets.count;
                pollfd host{STDIN_FILENO, POLLIN, 0};
                if (poll(&host, 1, idle ? -1 : 0) > 0) {
                    size = read(STDIN_FILENO, input.data(), input.size()), taken = 0;
                    if (size <= 0) return 0;
                } else {
                    send_at += 40 * bit_time;
                }
            }
            if (sending <= 1 && taken < size) {
                uint8_t byte = input[taken++];
                if (down.carry(byte)) commands.see(byte), sending = 3 << 9 | byte << 1;
                active_at = now;
            }
            if (sending > 1) board.top.uart_rx = sending & 1, sending >>= 1;
            send_at += bit_time;
        }

        board.settle(), board.rise();

        if (!receiving && !board.top.uart_tx) {
            receiving = 1 << 9, sample_at = now + 1.5 * bit_time - 0.5;
        } else if (receiving && now >= sample_at) {
            receiving = receiving >> 1 | board.top.uart_tx << 9, sample_at += bit_time;
            if (receiving & 1) {
                uint8_t byte = receiving >> 1;
                packets.see(byte);
                if (up.carry(byte)) output.push_back(byte);
                receiving = 0, active_at = now;
            }
        }
        if (output.size() >= 256 || (!output.empty() && now - active_at > 12 * bit_time) ||
            (!output.empty() && !output.back())) {
            if (write(STDOUT_FILENO, output.data(), output.size()) < 0) return 0;
            output.clear();
        }
    }
}
