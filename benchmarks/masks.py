"""Simulated cycles for a 320x320 mask from each source, and the rate at the sequencer's clock."""

from typing import Any

import numpy as np
from amaranth.sim import Simulator

from benchmarks.cycles import logged
from benchmarks.fmax import MASK_MHZ
from blisscam.modes.coded.programs import CIRCLES, load_program
from blisscam.report.terminal import format_table
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from golden.config import Config
from golden.link.wire import Opcode
from golden.modes.coded.formats import Source
from golden.modes.coded.huffman import Dictionary
from golden.modes.coded.packet import pack_mask
from hw.modes.coded.huffman import HuffmanDecoder
from hw.modes.coded.patterned_array import PatternedArray

SIDE = 320


def pattern_cycles() -> int:
    """From one TG_GLOB to the next."""
    block, times = PatternedArray(width=SIDE, height=SIDE), []

    async def watch(context: Any) -> None:
        context.set(block.frame.payload, 2)
        context.set(block.frame.valid, 1)
        for cycle in range(10**5):
            if (await context.tick().sample(block.tg_glob))[2]:
                times.append(cycle)
                if times[-1] - times[0] > SIDE:
                    return

    _simulate(block, watch)
    return times[-1] - times[0]


def huffman_cycles(mask: bytes) -> int:
    dictionary, block, cycles = Dictionary.for_data(mask), HuffmanDecoder(length=len(mask)), 0
    coded = dictionary.compress(mask)

    async def feed(context: Any) -> None:
        nonlocal cycles
        for offset, value in enumerate(dictionary.body):
            context.set(block.dictionary.valid, 1)
            context.set(block.dictionary.payload, {"offset": offset, "value": value})
            await context.tick()
        context.set(block.dictionary.valid, 0)
        context.set(block.mask.payload, len(coded))
        for line in (block.mask.valid, block.coded.valid, block.plain.ready):
            context.set(line, 1)
        taken = done = 0
        while not done:
            context.set(block.coded.payload, (coded + b"\0")[taken])
            *_, ready, done = await context.tick().sample(block.coded.ready, block.mask.ready)
            taken, cycles = taken + ready, cycles + 1

    _simulate(block, feed)
    return cycles


def program_cycles() -> int:
    """In the whole sensor, from the command to the end of its packet, for the second mask."""
    with logged(Config(width=SIDE, height=SIDE, coded=True, riscv=True)) as (driver, log):
        driver.command(Opcode.PROGRAM, load_program(CIRCLES))
        driver.write(mask_source=Source.PROGRAM)
        driver.command(Opcode.OPEN)
        for _ in range(2):
            driver.request(Opcode.SUBEXPOSE)
        _, asked, _, ended = map(int, log.read_text().split()[-4:])
    return ended - asked


def _simulate(block: Any, testbench: Any) -> None:
    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(testbench)
    simulator.run()


def main() -> None:
    eye = Renderer(0, SIDE, SIDE).radiance(Pose())[0]
    noise = np.random.default_rng(0).random(eye.shape)
    cycles = {
        "Pattern generator": pattern_cycles(),
        "Huffman, the darker half of an eye": huffman_cycles(pack_mask(eye < np.median(eye))),
        "Huffman, noise": huffman_cycles(pack_mask(noise < 0.5)),
        "RISC-V, circles": program_cycles(),
    }
    rows = [(k, n, f"{n / MASK_MHZ:,.1f}", round(MASK_MHZ * 1e6 / n)) for k, n in cycles.items()]
    print(format_table(("Source", "Cycles", f"µs at {MASK_MHZ} MHz", "Masks/s"), rows))


if __name__ == "__main__":
    main()
