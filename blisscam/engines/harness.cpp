// Clocks the Verilated sensor: command bytes on standard input, packet bytes on standard output.
// The clock runs only while there are bytes to give or a packet is owed, so cycle counts do not
// depend on how fast the host is.

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <vector>

#include "harness.h"

int main(int argc, char** argv) {
    if (argc != 2) {
        std::fprintf(stderr, "usage: %s CYCLES_OF_SILENCE_THAT_MEAN_A_HANG\n", argv[0]);
        return 2;
    }
    const uint64_t patience = std::strtoull(argv[1], nullptr, 10);

    Simulation simulation;
    Vtop& sensor = simulation.top;
    sensor.rx_tvalid = 0;
    sensor.tx_tready = 1;
    simulation.reset();

    std::vector<uint8_t> input(1 << 16), output;
    MessageCounter commands, packets;
    for (ssize_t size; (size = read(STDIN_FILENO, input.data(), input.size())) > 0;) {
        uint64_t silence = 0;
        for (ssize_t taken = 0; taken < size || packets.count < commands.count;) {
            sensor.rx_tvalid = taken < size;
            sensor.rx_tdata = taken < size ? input[taken] : 0;
            simulation.settle();
            if (sensor.rx_tvalid && sensor.rx_tready) {
                commands.see(input[taken++]);
                silence = 0;
            }
            if (sensor.tx_tvalid) {
                packets.see(sensor.tx_tdata);
                output.push_back(sensor.tx_tdata);
            }
            simulation.rise();
            if (++silence > patience) return 1;
        }
        std::fwrite(output.data(), 1, output.size(), stdout);
        std::fflush(stdout);
        output.clear();
    }
    return 0;
}
