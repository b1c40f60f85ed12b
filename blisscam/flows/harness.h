// What the C++ programs that clock a Verilated design have in common.

#pragma once

#include <cstdint>

#include "Vtop.h"
#include "verilated.h"

// The design. Its RAMs wake with noise in them, as real ones do.
class Simulation {
    struct Context : VerilatedContext {
        Context() { randReset(2), randSeed(1); }
    } context;

  public:
    Vtop top{&context};

    void settle() { top.clk = 0, top.eval(); }
    void rise() { top.clk = 1, top.eval(); }
    void reset() {
        top.rst = 1;
        settle(), rise();
        top.rst = 0;
    }
};

// Counts the messages in a stream: each ends with a zero that follows something else.
struct MessageCounter {
    uint64_t count = 0;
    bool inside = false;

    void see(uint8_t byte) {
        count += inside && !byte;
        inside = byte;
    }
};
