// Clocks the Verilated sensor: command bytes on standard input, packet bytes on standard output.
// The clock runs only while there are bytes to give or a packet is owed, so cycle counts do not
// depend on how fast the host is.

#include <unistd.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

// Counts the messages in a stream: each ends with a zero that follows something else.
struct MessageCounter {
    uint64_t count = 0;
    bool inside = false;

    void see(uint8_t byte) {
        count += inside && !byte;
        inside = byte;
    }
};

int main(int argc, char** argv) {
    if (argc != 2) {
        std::fprintf(stderr, "usage: %s CYCLES_OF_SILENCE_THAT_MEAN_A_HANG\n", argv[0]);
        return 2;
    }
    const uint64_t patience = std::strtoull(argv[1], nullptr, 10);

    VerilatedContext context;
    context.randReset(2);  // RAMs wake with noise in them, as real ones do.
    context.randSeed(1);
    Vtop sensor{&context};
    const auto settle = [&] { sensor.clk = 0, sensor.eval(); };
    const auto rise = [&] { sensor.clk = 1, sensor.eval(); };

    sensor.rx_tvalid = 0;
    sensor.tx_tready = 1;
    sensor.rst = 1;
    settle(), rise();
    sensor.rst = 0;

    std::vector<uint8_t> input(1 << 16), output;
    MessageCounter commands, packets;
    for (ssize_t size; (size = read(STDIN_FILENO, input.data(), input.size())) > 0;) {
        uint64_t silence = 0;
        for (ssize_t taken = 0; taken < size || packets.count < commands.count; rise()) {
            sensor.rx_tvalid = taken < size;
            sensor.rx_tdata = taken < size ? input[taken] : 0;
            settle();
            if (sensor.rx_tvalid && sensor.rx_tready) {
                commands.see(input[taken++]);
                silence = 0;
            }
            if (sensor.tx_tvalid) {
                packets.see(sensor.tx_tdata);
                output.push_back(sensor.tx_tdata);
            }
            if (++silence > patience) return 1;
        }
        std::fwrite(output.data(), 1, output.size(), stdout);
        std::fflush(stdout);
        output.clear();
    }
    return 0;
}
