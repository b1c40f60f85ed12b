"""The systolic array."""

from typing import Any

from amaranth import Cat, Module, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config, require_range
from hw.lib.pipeline import delay_line, delayed, registered_product
from hw.systolic.sizing import for_speed


def sum_shape(products: int) -> Any:
    """Just wide enough for that many products of -128 and -128."""
    return signed(15 + products.bit_length())


def booth_product(m: Module, a: Value, b: Value) -> Value:
    """Multiplies two int8 as four rows of 0, ±a or ±2a (radix-4 Booth), which halves the adders.

    Each row's sign bit is inverted and a constant is subtracted, which avoids sign extension.
    """
    once, twice, digits = Cat(a, a[-1]), Cat(0, a), Cat(0, b)
    rows, carries = [], []
    for place in range(0, 8, 2):
        low, middle, negative = digits[place : place + 3]
        odd, even = Signal(name=f"odd{place}"), Signal(name=f"even{place}")
        m.d.comb += [odd.eq(low ^ middle), even.eq((negative ^ middle) & ~odd)]
        size = once & odd.replicate(9) | twice & even.replicate(9)
        m.d.comb += (row := Signal(9, name=f"row{place}")).eq(size ^ negative.replicate(9))
        rows.append(Cat(row[:-1], ~row[-1]) << place)
        carries.append(Cat(negative, 0))
    return sum(rows, Cat(carries)) - (0b01010101 << 8)


class ProcessingElement(wiring.Component):
    """Holds a weight, passes its activation to the right, and its sum down.

    The activation, and with ``load`` the weight, are taken at one edge; their product joins
    ``sum_in`` at the next, or if ``pipelined`` at the one after. Nothing is reset: what it holds
    matters only under a valid tag.
    """

    def __init__(self, *, row: int, pipelined: bool, booth: bool = False) -> None:
        require_range("row", row, 0, 63)
        self.pipelined, self.booth = pipelined, booth
        super().__init__(
            {
                "load": In(1),
                "weight": In(signed(8)),
                "activation_in": In(signed(8)),
                "activation_out": Out(signed(8)),
                "sum_in": In(sum_shape(row)),
                "sum_out": Out(sum_shape(row + 1)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        weight = Signal(signed(8), name="held", reset_less=True)
        activation = Signal(signed(8), reset_less=True)
        # Without `keep`, Yosys 0.71 moves a register into two iCE40 DSPs at once, and whole
        # elements are lost.
        total = Signal.like(self.sum_out, reset_less=True, attrs={"keep": 1})
        with m.If(self.load):
            m.d.sync += weight.eq(self.weight)
        product = self._product(m, platform, activation, weight)
        m.d.sync += [activation.eq(self.activation_in), total.eq(self.sum_in + product)]
        m.d.comb += [self.activation_out.eq(activation), self.sum_out.eq(total)]
        return m

    def _product(self, m: Module, platform: Any, activation: Signal, weight: Signal) -> Value:
        if self.booth and not self.pipelined:  # Its rows and the sum share one tree of adders.
            return booth_product(m, activation, weight)
        product = Signal(signed(16), reset_less=True, attrs={"keep": 1} if self.pipelined else {})
        if self.booth:
            m.d.sync += product.eq(booth_product(m, activation, weight))
        elif self.pipelined:
            registered_product(m, platform, activation, weight, product)
        else:
            m.d.comb += product.eq(activation * weight)
        return product


class SystolicArray(wiring.Component):
    """Multiplies a vector of int8 activations by a ``size`` x ``size`` int8 matrix each clock.

    Activations move right and sums move down, from neighbour to neighbour. ``sums[c]``, the sum
    over r of ``activations[r] * matrix[r][c]``, comes ``latency + c`` cycles after its vector.

    ``load`` marks the first vector for a new matrix, whose row r must be on ``weights`` r cycles
    later. Each weight then reaches its element, on that column's write line, just as that vector
    does. So matrices change with no idle cycle and with no second weight register, as often as
    every ``size`` cycles. It never stalls.

    ``pipelined`` puts a register behind each multiplier. On an FPGA that splits the long wires to
    and from a DSP between two cycles. ``booth`` builds the multipliers from gates, for a chip.
    """

    def __init__(self, *, size: int, pipelined: bool = True, booth: bool = False) -> None:
        require_range("size", size, 2, 64)
        self.size, self.pipelined, self.booth = size, pipelined, booth
        self.latency = size + 1 + pipelined
        vector = data.ArrayLayout(signed(8), size)
        super().__init__(
            {
                "activations": In(vector),
                "weights": In(vector),
                "load": In(1),
                "sums": Out(data.ArrayLayout(sum_shape(size), size)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lanes = range(self.size)
        diagonal = delay_line(m, self.load, 2 * self.size - 2, "load", reset=False)
        lines = [delayed(m, self.weights[c], c, f"weight{c}", reset=False) for c in lanes]
        above: list[Any] = [0] * self.size
        for row in lanes:
            left = delayed(m, self.activations[row], row, f"activation{row}", reset=False)
            for column in lanes:
                m.submodules[f"pe_{row}_{column}"] = pe = ProcessingElement(
                    row=row, pipelined=self.pipelined, booth=self.booth
                )
                m.d.comb += [
                    pe.load.eq(diagonal[row + column]),
                    pe.weight.eq(lines[column]),
                    pe.activation_in.eq(left),
                    pe.sum_in.eq(above[column]),
                ]
                left, above[column] = pe.activation_out, pe.sum_out
        m.d.comb += [self.sums[column].eq(above[column]) for column in lanes]
        return m


def array_for(config: Config) -> SystolicArray:
    """Plain products suit an FPGA's DSPs, and Booth's suit standard cells."""
    pipelined, booth = for_speed(config), config.standard_cells
    return SystolicArray(size=config.array_size, pipelined=pipelined, booth=booth)
