"""The paper's chip, put together from our blocks and scaled to its node."""

from typing import Any

from blisscam.flows.area.blocks import GROUP_ROW, SHARED_PARTS
from blisscam.flows.area.survey import WHOLE_CHIP, Blocks
from golden.config import Config
from golden.registers import POWER_UP_BITS
from golden.timing import GROUP


def paper_chip(
    blocks: Blocks, config: Config, flip_flop_gates: float, k: dict[str, float]
) -> list[dict[str, Any]]:
    """Rows for the chip's digital parts. A pixel's ten bits count as SRAM, as in the paper."""
    gate_mm2 = 1e-6 * k["gate_um2_at_180_nm"] * (k["sensor_nm"] / 180) ** 2

    def row(
        part: str, prefixes: tuple[str, ...], paper: str, copies: int = 1, sram: int = 0
    ) -> dict[str, Any]:
        chosen = [block for label, block in blocks.items() if label.startswith(prefixes)]
        gates = copies * (
            sum(block["gate_equivalents"] for block in chosen) - sram * flip_flop_gates
        )
        bits = copies * (sum(block["memory_bits"] for block in chosen) + sram)
        area = (gates + bits * k["sram_bit_in_gates"]) * gate_mm2
        return {
            "part": part,
            "gate_equivalents": round(gates),
            "memory_bits": bits,
            "mm2": area,
            "paper": paper,
        }

    return [
        row("One pixel's θ compare and skip", ("Pixel: θ",), "21 gates"),
        row(
            "All pixels' logic and memory",
            (GROUP_ROW,),
            "6.4 mm², analog included",
            config.height * -(-config.width // GROUP),
            GROUP * POWER_UP_BITS,
        ),
        row(
            "Decoders and timing generator",
            ("Row decoder", "Column decoder", "Chip: timing"),
            "not given",
        ),
        row("Output buffer with RLE", ("Output", "RLE encoder"), "0.1 mm²"),
        row(
            "NPU",
            ("Chip: NPU", *(p for p in SHARED_PARTS.values() if "NPU" in p)),
            "0.4 mm², with 512 KB of SRAM",
        ),
        row("The whole chip top, without the pixels", (WHOLE_CHIP,), "not given"),
    ]
