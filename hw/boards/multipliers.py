"""An ECP5's multiplier with its own output register, which Yosys does not infer."""

from amaranth import Cat, ClockSignal, Const, Instance, Signal, Value


class Ecp5Multipliers:
    """A mixin for a platform, which also serves alone. Operands may have up to 17 bits."""

    @staticmethod
    def get_registered_product(a: Value, b: Value, product: Signal) -> Instance:
        pins = {f"o_P{index}": bit for index, bit in enumerate(product)}
        for name, operand in (("A", a), ("B", b)):
            bits = Cat(
                operand, (operand[-1] if operand.shape().signed else Const(0)).replicate(18)
            )[:18]
            pins |= {f"i_{name}{index}": bit for index, bit in enumerate(bits)}
            pins |= {f"i_SIGNED{name}": 1, f"i_SOURCE{name}": 0}
        return Instance(
            "MULT18X18D",
            p_REG_OUTPUT_CLK="CLK0",
            i_CLK0=ClockSignal(),
            i_CE0=1,
            i_RST0=0,
            **pins | {f"i_C{index}": 0 for index in range(18)},
        )
