"""A short example of each block of docs/blocks.md, on a small build."""

import numpy as np

from benchmarks.datasheet.trace import Example, Pins, Values, bus, level, levels, stream
from golden import rle
from hw.lib.axi import AxiPorts
from hw.pixel_ctrl.cell import PHASE, PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from hw.systolic.array import SystolicArray

LINE, RICE = [None, None, 0x5A, None, None, None, None, None, 0x00, None], 2


def _sample(code: int) -> str:
    """Eight bits of value under the bit that says it was sampled."""
    return f"{code & 0xFF:02X}" if code >> 8 else "skip"


def pixel_cell() -> Example:
    line = {name: 1 << field.offset for name, field in PHASE}

    async def play(pins: Pins) -> None:
        await pins.step(theta=6, power_up=0b1101110110)
        await pins.step(phase=line["rise"], comparator=1)
        await pins.step(phase=line["fall"], comparator=0)
        await pins.step(phase=0, row=1)
        await pins.step(phase=line["power_up"], row=0)
        await pins.step(phase=line["decide"], row=1, column=1)
        for count in range(7):
            await pins.step(phase=line["ramp"], row=0, column=0, count=count, comparator=count > 4)
        await pins.step(phase=line["hold"], count=0, comparator=0)
        await pins.step(column=1)
        await pins.step(column=0)

    rows = {f"phase.{name}": level("phase", field.offset) for name, field in PHASE}
    rows |= {"count": bus("count", "d")} | levels("comparator", "row", "column")
    rows |= levels("event", "converting") | {"sample": bus("sample", "03X")}
    return Example(PixelCell(pixel_bits=8), play, rows)


def decoder() -> Example:
    async def play(pins: Pins) -> None:
        for first, last in ((2, 5), (2, 2), (3, 3), (0, 7), (1, 0)):
            await pins.step(3, first=first, last=last)

    rows = {name: bus(name, "d") for name in ("first", "last")} | {"select": bus("select", "08b")}
    return Example(RangeDecoder(lines=8), play, rows)


def systolic_array() -> Example:
    array = SystolicArray(size=2, pipelined=False, booth=True)
    vectors, matrix_rows = [(1, 1), (2, 0), (1, 1), (0, 3)], [(1, 2), (3, 4), (5, 6), (7, 8)]
    width = len(array.sums[0])

    async def play(pins: Pins) -> None:
        await pins.step()
        for index, ((a, b), (v, w)) in enumerate(zip(vectors, matrix_rows, strict=True)):
            await pins.step(activations=a | b << 8, weights=v | w << 8, load=index % 2 == 0)
        await pins.step(5, activations=0, weights=0)

    def pair(name: str) -> dict:
        return {name: lambda v: f"{v[name] & 0xFF}, {v[name] >> 8}"}

    sums = {f"sums[{c}]": lambda v, c=c: str(v["sums"] >> c * width & 0xFF) for c in (0, 1)}
    return Example(array, play, levels("load") | pair("weights") | pair("activations") | sums)


def output_buffer() -> Example:
    lines = [int.from_bytes(bytes(range(first, first + 6)), "little") for first in (0xA0, 0xB0)]

    async def play(pins: Pins) -> None:
        await pins.step(first=1, last=3, serial_tready=1)
        await pins.send("lines", lines, marks_last=True)
        await pins.step()
        await pins.step(2, serial_tready=0)
        await pins.step(3, serial_tready=1)

    rows = stream("lines", "ready", "last", data=lambda v: f"{v['lines_tdata'] >> 4 & 15:X}")
    rows |= stream("serial", "ready", "last")
    return Example(AxiPorts(OutputBuffer(entries=6, bits=8)), play, rows)


def _pixel(values: Values) -> str:
    return _sample(values["pixels_tdata"])


def _word_rows() -> dict:
    keep = {"words_tkeep": bus("words_tkeep", "02b", "words_tvalid")}
    return stream("words", "ready", "last", data=bus("words_tdata", "04X")) | keep


def rle_encoder() -> Example:
    async def play(pins: Pins) -> None:
        await pins.step(rice=RICE, words_tready=1)
        await pins.send("pixels", (0 if v is None else v | 0x100 for v in LINE), marks_last=True)
        await pins.step(3)

    rows = stream("pixels", "ready", "last", data=_pixel) | _word_rows()
    return Example(AxiPorts(RleEncoder(pixel_bits=8)), play, rows)


def rle_decoder() -> Example:
    mask, values = [v is not None for v in LINE], [v for v in LINE if v is not None]
    coded = rle.encode(np.array(mask), np.array(values), RICE, 8)
    words = [coded[at : at + 2] for at in range(0, len(coded), 2)]

    async def play(pins: Pins) -> None:
        await pins.step(pixels_tready=1)
        await pins.step(line_tvalid=1, line_tdata=len(LINE) | RICE << 4)
        for word in words:
            pins.set(words_tkeep=(1 << len(word)) - 1, words_tlast=word is words[-1])
            await pins.send("words", [int.from_bytes(word, "little")])
        pins.set(words_tlast=0)
        await pins.until("line_tready")
        await pins.step()
        await pins.step(line_tvalid=0)

    rows = levels("line_tvalid", "line_tready") | _word_rows()
    rows |= stream("pixels", "last", data=_pixel)
    return Example(AxiPorts(RleDecoder(pixel_bits=8, max_length=len(LINE))), play, rows)
