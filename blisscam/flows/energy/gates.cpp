// Simulates a netlist of standard cells with no delays, and counts each net's toggles.
// netlist.py makes its table, and simulator.py calls it. It is built once for all netlists, where a
// compiling simulator would have to build each chip's 80,000 cells anew.

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

using std::size_t;
using Nets = std::vector<int>;

struct Gates {
    struct Gate { int output, truth, row = 0; };  // Its inputs' values make `row` of its truth table.
    struct Load { int gate, bit; };
    struct FlipFlop { int data, clear, preset, state; };
    struct Port {  // Of a RAM. `counter` is a net that only counts its accesses.
        int ram, writes, counter;
        Nets address, enables, data;
    };

    const uint8_t* truths;
    uint8_t* values;
    int nets, clock;
    uint64_t* toggles;
    std::vector<Gate> gates;  // Each comes after those that drive it.
    std::vector<std::vector<Load>> loads;
    std::vector<std::vector<FlipFlop>> flip_flops;  // By the net whose rise they act at.
    std::vector<std::vector<Port>> ports;
    std::vector<std::vector<uint8_t>> rams;
    std::vector<uint64_t> stale, any_stale;  // A bit for each gate, and one for each 64 gates.
    std::vector<uint8_t> is_clock;
    Nets risen;
    std::vector<std::pair<int, uint8_t>> changes;

    void mark(int gate) {
        stale[gate / 64] |= 1ull << gate % 64;
        any_stale[gate / 4096] |= 1ull << gate / 64 % 64;
    }

    void drive(int net, uint8_t value) {
        if (values[net] == value) return;
        values[net] = value, toggles[net]++;
        for (const Load& load : loads[net]) gates[load.gate].row ^= load.bit, mark(load.gate);
        if (value & is_clock[net]) risen.push_back(net);
    }

    void propagate() {
        for (size_t top = 0; top < any_stale.size(); top++)
            while (any_stale[top]) {
                const int word = 64 * top + __builtin_ctzll(any_stale[top]);
                while (const uint64_t bits = stale[word]) {
                    stale[word] &= bits - 1;
                    const Gate& gate = gates[64 * word + __builtin_ctzll(bits)];
                    drive(gate.output, truths[gate.truth + gate.row]);
                }
                any_stale[top] &= ~(1ull << word % 64);
            }
    }

    void access(const Port& port) {
        size_t word = 0;
        bool used = false;
        for (size_t n = 0; n < port.address.size(); n++) word |= values[port.address[n]] << n;
        for (size_t n = 0; n < port.data.size(); n++) {
            if (!values[port.enables[n]]) continue;
            uint8_t& bit = rams[port.ram][word * port.data.size() + n];
            if (used = true; port.writes) bit = values[port.data[n]];
            else changes.emplace_back(port.data[n], bit);
        }
        toggles[port.counter] += used;
    }

    // All clocks settle before any register changes, so a clock tree makes no race.
    void settle() {
        for (propagate(); !risen.empty(); propagate()) {
            for (int net : std::exchange(risen, {})) {
                for (const FlipFlop& f : flip_flops[net]) {
                    const uint8_t next = (values[f.data] | values[f.preset]) & !values[f.clear];
                    if (next != values[f.state]) changes.emplace_back(f.state, next);
                }
                for (const Port& port : ports[net]) access(port);
            }
            for (auto [net, value] : changes) drive(net, value);
            changes.clear();
        }
    }
};

extern "C" {

Gates* create(const int32_t* table, const uint8_t* truths, uint8_t* values, uint64_t* toggles) {
    const auto next = [&] { return *table++; };
    const auto list = [&] {
        const int size = next();
        return table += size, Nets(table - size, table);
    };
    Gates& g = *new Gates{truths, values, next(), next(), toggles};
    g.loads.resize(g.nets), g.flip_flops.resize(g.nets), g.ports.resize(g.nets), g.is_clock.resize(g.nets);
    g.gates.resize(next());
    g.stale.resize(g.gates.size() / 64 + 1), g.any_stale.resize(g.gates.size() / 4096 + 1);
    for (int index = 0; index < int(g.gates.size()); g.mark(index++)) {
        g.gates[index] = {next(), next()};
        int bit = 1;
        for (int net : list()) g.loads[net].push_back({index, bit}), bit *= 2;
    }
    for (int left = next(); left--;) {
        const int clock = next();
        const Gates::FlipFlop f{next(), next(), next(), next()};
        for (int net : {clock, f.clear, f.preset}) g.flip_flops[net].push_back(f), g.is_clock[net] = 1;
    }
    for (int left = next(); left--;) {
        const int clock = next();
        const Gates::Port port{next(), next(), next(), list(), list(), list()};
        g.ports[clock].push_back(port), g.is_clock[clock] = 1;
        if (port.writes) g.rams.emplace_back(port.data.size() << port.address.size());
    }
    g.settle();
    return &g;
}

void destroy(Gates* g) { delete g; }

void set(Gates* g, int first, int count, const uint8_t* bits) {
    for (int n = 0; n < count; n++) g->drive(first + n, bits[n]);
}

// In a cycle that has `high` given, each net's level in both halves is added to it.
void tick(Gates* g, uint64_t* toggles, uint64_t* high, int cycles) {
    for (g->toggles = toggles; cycles--; high = nullptr)
        for (uint8_t level : {0, 1}) {
            g->drive(g->clock, level), g->settle();
            for (int net = 0; high && net < g->nets; net++) high[net] += g->values[net];
        }
}
}
