// Clocks a Verilated board and plays the USB-to-UART chip on its pins. Standard input and output
// are the host's serial port. Like that chip, it sends without asking if the board is ready, and
// loses what the board sends once its own buffer and the host's are full. It ends when the pipe
// LIFELINE is closed, so it cannot outlive the program that started it.

#include <poll.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>
#ifdef __linux__
#include <asm/termbits.h>
#endif

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <random>
#include <vector>

#include "harness.h"

static volatile sig_atomic_t reset_pressed = 0, camera_plugged = 1;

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

// The chip's receive buffer, and behind it the terminal's.
class Buffers {
    static constexpr int CHIP_BYTES = 512, TERMINAL_BYTES = 4095;
    const int terminal;
    std::vector<uint8_t> waiting;

    int unread() const {
        int count = 0;
        ioctl(terminal, FIONREAD, &count);
        return count;
    }

  public:
    explicit Buffers(int terminal) : terminal(terminal) {}
    size_t size() const { return waiting.size(); }

    void put(uint8_t byte) {
        if (size() < CHIP_BYTES || size() + unread() < CHIP_BYTES + TERMINAL_BYTES) waiting.push_back(byte);
    }

    void deliver() {
        const int count = std::min<int>(size(), TERMINAL_BYTES - unread());
        if (count <= 0) return;
        const ssize_t written = write(STDOUT_FILENO, waiting.data(), count);
        if (written < 0) std::exit(0);
        waiting.erase(waiting.begin(), waiting.begin() + written);
    }

    // As the host has set it, where the system tells.
    double baud(double otherwise) const {
#ifdef __linux__
        termios2 settings;
        if (!ioctl(terminal, TCGETS2, &settings) && settings.c_ospeed) return settings.c_ospeed;
#endif
        return otherwise;
    }
};

// Counts commands. A grant is none.
struct CommandCounter : MessageCounter {
    bool escaped = false;

    void see(uint8_t byte) {
        const bool argument = escaped;
        escaped = !argument && !inside && byte == 1;
        if (!argument && !escaped) MessageCounter::see(byte);
    }
};

int main(int argc, char** argv) {
    if (argc < 10) {
        std::fprintf(stderr, "usage: %s HZ BAUD BAUD_ERROR FAULT_RATE SEED LONGEST_COMMAND STALL TERMINAL LIFELINE\n", argv[0]);
        return 2;
    }
    const double hz = std::atof(argv[1]) / (1 + std::atof(argv[3])), baud = std::atof(argv[2]);
    const unsigned seed = std::strtoul(argv[5], nullptr, 10);
    Cable down(std::atof(argv[4]), seed), up(std::atof(argv[4]), ~seed);
    const uint64_t longest_command = std::strtoull(argv[6], nullptr, 10), stall = std::atof(argv[7]) * hz;
    Buffers buffers(std::atoi(argv[8]));
    pollfd watched[] = {{STDIN_FILENO, POLLIN, 0}, {std::atoi(argv[9]), POLLIN, 0}};
    signal(SIGUSR1, [](int) { reset_pressed = 1; });
#ifdef WITH_CAMERA
    signal(SIGUSR2, [](int) { camera_plugged = !camera_plugged; });
    DvpCamera camera(argv + 10);
#endif

    Simulation board;
    board.top.uart_rx = 1;
    board.reset();

    std::vector<uint8_t> input(64);
    ssize_t size = 0, taken = 0;
    CommandCounter commands;
    MessageCounter packets;
    unsigned sending = 0, receiving = 0;  // Shift registers, each with a marker bit.
    double bit_time = hz / baud, send_at = 0, sample_at = 0;
    uint64_t active_at = 0, stalled_until = 0, received = 0;

    for (uint64_t now = 0;; now++) {
        if (reset_pressed) reset_pressed = 0, board.reset();
        const bool stalled = now < stalled_until;

        if (now >= send_at) {
            if (sending <= 1 && taken == size && stalled) {
                send_at += 40 * bit_time, active_at = now;
            } else if (sending <= 1 && taken == size) {
                // With nothing to do, stop the clock until the host has more.
                const uint64_t wait = commands.count > packets.count ? longest_command : 250 * bit_time;
                const bool idle = now - active_at > wait;
                if (idle) commands.count = packets.count + packets.inside;  // That one waits for a grant.
                if (buffers.size()) buffers.deliver();
                if (poll(watched, 2, !idle ? 0 : buffers.size() ? 1 : -1) > 0) {
                    if (watched[1].revents) return 0;
                    size = read(STDIN_FILENO, input.data(), input.size()), taken = 0;
                    if (size <= 0) return 0;
                    bit_time = hz / buffers.baud(baud);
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

#ifdef WITH_CAMERA
        camera.step(board.top, camera_plugged), active_at = now;
#endif
        board.settle(), board.rise();

        if (!receiving && !board.top.uart_tx) {
            receiving = 1 << 9, sample_at = now + 1.5 * bit_time - 0.5;
        } else if (receiving && now >= sample_at) {
            receiving = receiving >> 1 | board.top.uart_tx << 9, sample_at += bit_time;
            if (receiving & 1) {
                uint8_t byte = receiving >> 1;
                packets.see(byte);
                if (up.carry(byte)) buffers.put(byte);
                if (!stalled && (buffers.size() >= 256 || !byte)) buffers.deliver();
                if (++received % 16384 == 8192) stalled_until = now + stall;
                receiving = 0, active_at = now;
            }
        }
    }
}
