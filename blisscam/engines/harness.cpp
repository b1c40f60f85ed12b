// Clocks the Verilated sensor: command bytes on standard input, packet bytes on standard output.
// The clock runs only while there are bytes to give or a packet is owed, so cycle counts do not
// depend on how fast the host is.

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "harness.h"

int main(int argc, char** argv) {
    if (argc != 2 && argc != 3) {
        std::fprintf(stderr, "usage: %s CYCLES_OF_SILENCE_THAT_MEAN_A_HANG [LOG]\n", argv[0]);
        return 2;
    }
    const uint64_t patience = std::strtoull(argv[1], nullptr, 10);

    // For each command: the cycles of its first and last byte, then of its packet's.
    std::FILE* const log = argc == 3 ? std::fopen(argv[2], "w") : nullptr;
    unsigned long long now = 0;
    const auto note = [&](MessageCounter& messages, uint8_t byte, const char* ending) {
        const bool inside = messages.inside;
        messages.see(byte);
        if (log && inside != messages.inside) std::fprintf(log, "%llu%s", now, inside ? ending : " ");
    };

    Simulation simulation;
    Vtop& sensor = simulation.top;
    sensor.rx_tvalid = 0;
    sensor.tx_tready = 1;
    simulation.reset();

    std::vector<uint8_t> input(1 << 16), output;
    MessageCounter commands, packets;
    for (ssize_t size; (size = read(STDIN_FILENO, input.data(), input.size())) > 0;) {
        uint64_t silence = 0;
        for (ssize_t taken = 0; taken < size || packets.count < commands.count; now++) {
            sensor.rx_tvalid = taken < size;
            sensor.rx_tdata = taken < size ? input[taken] : 0;
            simulation.settle();
            if (sensor.rx_tvalid && sensor.rx_tready) {
                note(commands, input[taken++], " ");
                silence = 0;
            }
            if (sensor.tx_tvalid) {
                note(packets, sensor.tx_tdata, "\n");
                output.push_back(sensor.tx_tdata);
            }
            simulation.rise();
            if (++silence > patience) return 1;
        }
        if (log) std::fflush(log);
        std::fwrite(output.data(), 1, output.size(), stdout);
        std::fflush(stdout);
        output.clear();
    }
    return 0;
}
