// Clocks the NPU alone through one inference. Each line of the input is a port's letter and a
// payload for it. Each line of the output is a payload of results.

#include <cstdio>

#include "harness.h"

int main() {
    Simulation simulation;
    Vtop& npu = simulation.top;
    const auto cycle = [&](char port, unsigned payload = 0) {
        npu.image_tdata = (npu.image_tvalid = port == 'i') * payload;
        npu.feedback_tdata = (npu.feedback_tvalid = port == 'f') * payload;
        npu.events_tdata = (npu.events_tvalid = port == 'e') * payload;
        npu.infer_tvalid = port == '!';
        simulation.settle(), simulation.rise();
    };
    const auto rest = [&] {
        for (int n = 0; n < 4; n++) cycle(' ');
    };
    npu.rst = 1, rest(), npu.rst = 0;

    char port;
    for (unsigned payload; std::scanf(" %c %u", &port, &payload) == 2;) cycle(port, payload);
    rest();
    for (unsigned age = 0; !npu.infer_tready && age < 1u << 30; age++) {
        cycle('!');
        if (npu.outputs_tvalid) std::printf("%u\n", npu.outputs_tdata);
    }
    return 0;
}
