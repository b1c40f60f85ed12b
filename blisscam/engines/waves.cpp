// harness.cpp with a waveform. Its last argument names the VCD file, and each SIGUSR1 starts or
// stops the recording.

#include <csignal>

#include "Vtop.h"
#include "verilated_vcd_c.h"

static const char* path;
static volatile std::sig_atomic_t recording;

class Traced : public Vtop {
    VerilatedVcdC vcd;
    uint64_t half_cycles = 0;

  public:
    explicit Traced(VerilatedContext* context) : Vtop{(context->traceEverOn(true), context)} {
        trace(&vcd, 99);
        vcd.set_time_resolution("1ns");
    }

    void eval() {
        Vtop::eval();
        if (!recording) return vcd.close();
        if (!vcd.isOpen()) vcd.open(path);
        vcd.dump(half_cycles++);
    }
};

#define Vtop Traced
#define main harness
#include "harness.cpp"
#undef main

int main(int argc, char** argv) {
    path = argv[argc - 1];
    std::signal(SIGUSR1, [](int) { recording = !recording; });
    return harness(argc - 1, argv);
}
