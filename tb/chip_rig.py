"""A small chip with its pixels' RTL and a receiver, and the rig that drives them."""

import random

import cocotb
import numpy as np
from amaranth import Cat, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out, connect, flipped
from cocotb.triggers import Timer

from blisscam.flows.verilog import ports
from golden import link, packets
from golden.pixel_ctrl.power_up import hashed
from golden.roi import Roi
from golden.sensor import Sensor as Model
from golden.timing import Phase
from hw.chip import Chip
from hw.lib.clock_gate import gated_domain
from hw.lib.layouts import view
from hw.link.spi import SPI
from hw.pixel_ctrl.array_readout import array_signature
from hw.pixel_ctrl.cell_array import GroupArray, group_analog_signature
from hw.pixel_ctrl.free_running import timed_signature
from hw.receiver import FrameReceiver
from tb import stimulus
from tb.analog import as_bits
from tb.array_model import ArrayModel
from tb.bench import PERIOD_NS, now

_LINES = ("phase", "count", "theta", "convert_all", "sigma", "rows", "columns", "hold_off")


class Camera(wiring.Component):
    """A chip, its pixel cells and a receiver, with the signals between them brought out.

    ``tx`` transfers a byte only when both its sink and the receiver are ready.

    With ``gate_clock``, the cells' clock stops too, and a second chip without clock gates gets the
    same inputs. ``differed`` goes high and stays high if the two chips' outputs ever differ.
    """

    def __init__(self, config, gate_clock=False):
        self.chip, self.cells, self.receiver = (
            Chip(config, gate_clock=gate_clock),
            GroupArray(config),
            FrameReceiver(config),
        )
        self.config = self.chip.config
        self._passed = [(self.chip, SPI), (self.chip, timed_signature(config))]
        self._passed += [(self.cells, group_analog_signature(config))]
        passed = {k: v for _, signature in self._passed for k, v in signature.members.items()}
        self._shown = {k: Out(v.shape) for k, v in array_signature(config).members.items()}
        self._shown |= {"hold_off": Out(2), "pixel_supply_enable": Out(1)}
        streams = {
            "tx": Out(stream.Signature(8)),
            "pixels": self.receiver.signature.members["pixels"],
        }
        self._lines = Cat(self.chip.strobe, *(getattr(self.chip, name) for name in _LINES))
        watched = {"any_line": Out(len(self._lines)), "differed": Out(1)}
        super().__init__(passed | self._shown | streams | watched)

    def _add_twin(self, m):
        m.submodules.twin = twin = Chip(self.config)
        gated, differences = ports(self.chip), []
        for name, (value, way) in ports(twin).items():
            if way.value == "input":
                m.d.comb += value.eq(gated[name][0])
            else:
                differences.append(value != gated[name][0])
        m.d.sync += self.differed.eq(self.differed | Cat(differences).any())

    def elaborate(self, platform):
        m = Module()
        chip, cells, receiver = self.chip, self.cells, self.receiver
        m.submodules.chip, m.submodules.receiver = chip, receiver
        if chip.gate_clock:
            self._add_twin(m)
            m.submodules.cells = gated_domain(m, "cells", chip.pixel_clock_enable)(cells)
        else:
            m.submodules.cells = cells
        for block, signature in self._passed:
            connect(m, view(block, signature), flipped(view(self, signature)))
        connect(m, receiver.pixels, flipped(self.pixels))
        m.d.comb += [getattr(self, name).eq(getattr(chip, name)) for name in self._shown]
        cells.join(m, chip)
        m.d.comb += [
            self.any_line.eq(self._lines),
            self.tx.valid.eq(chip.tx.valid & receiver.rx.ready),
            self.tx.payload.eq(chip.tx.payload),
            receiver.rx.valid.eq(chip.tx.valid & self.tx.ready),
            receiver.rx.payload.eq(chip.tx.payload),
            chip.tx.ready.eq(self.tx.ready & receiver.rx.ready),
        ]
        return m


class SpiHost:
    """Its clock is unrelated to the chip's, and at most half as fast."""

    def __init__(self, dut):
        self._dut, self._half = dut, PERIOD_NS + random.randrange(4)
        dut.cs_n.value = 1

    async def exchange(self, byte, bits=8):
        dut, got = self._dut, 0
        await Timer(1, "ns")
        dut.cs_n.value = 0
        for bit in range(7, 7 - bits, -1):
            dut.mosi.value = byte >> bit & 1
            await Timer(self._half, "ns")
            got = got << 1 | int(dut.miso.value)
            dut.sclk.value = 1
            await Timer(self._half, "ns")
            dut.sclk.value = 0
        if bits < 8 or random.random() < 0.1:  # A command may span many transfers.
            await Timer(self._half, "ns")
            dut.cs_n.value = 1
            await Timer(self._half, "ns")
        return got

    async def send(self, coded):
        return bytes([await self.exchange(byte) for byte in coded])

    async def reply(self):
        splitter = link.Splitter()
        while not (whole := splitter.feed(bytes([await self.exchange(0)]))):
            pass
        return packets.parse(whole[0])

    async def ask(self, coded):
        await self.send(coded)
        return await self.reply()


class Rig:
    """Plays the analog side, with a new picture for each exposure, and keeps the model in step.

    The model takes each frame when its transfer phase begins, and each command once it is answered.
    So a test may change a setting only when it knows which frame the change will affect. The C++
    model of the array runs beside the cells, and must drive the same values onto the buses.
    """

    def __init__(self, bench, power_up=hashed):
        self.bench, self.config, self._power_up = bench, bench.block.config, power_up
        self.spi, self.array = SpiHost(bench.dut), ArrayModel(self.config)
        self.light = np.zeros((self.config.height, self.config.width), np.uint16)
        self.bytes, self.pixels, self.check = [], [], True
        self.all_change = False
        self.link = bench.expect("tx", self.bytes)
        bench.expect("pixels", self.pixels)
        self._sensed = self._held = self.light.ravel().astype(int)
        self.restart()
        cocotb.start_soon(self._analog())
        cocotb.start_soon(self._compare())

    async def _compare(self):
        await self.bench.dut.differed.rising_edge
        raise AssertionError("gating the clocks has changed an output")

    def restart(self):
        self.model = Model(self.config, self._power_up)
        self.frames, self.exposures, self.converted, self.holding = [], 0, 0, 0
        self.pulses = {name: [] for name in (*Phase, "strobe")}
        self.changes, self._selects = {"rows": [], "columns": []}, {"rows": 0, "columns": 0}
        self._taken, self._converted_once = True, False
        self.bytes.clear()
        self.pixels.clear()
        self.array.restart()

    def tell_model(self, coded):
        return packets.parse(self.model.feed(coded))

    async def ask(self, coded):
        assert not any(await self.spi.send(coded)), "miso is not 0 between replies"
        reply = await self.spi.reply()
        assert reply == self.tell_model(coded)
        return reply

    async def write(self, **settings):
        for coded in stimulus.write(self.config, **settings):
            await self.ask(coded)

    async def read(self, name):
        return (await self.spi.ask(stimulus.read(self.config, name))).value

    def is_resting(self):
        return not any(map(self.bench.get, ("rows", "columns", "pixel_supply_enable")))

    async def until(self, condition):
        while not condition():
            await self.bench.cycles()

    async def next_frame(self):
        """Returns the next frame that the chip captures, once its packet has been sent."""
        count = len(self.frames)
        await self.until(lambda: len(self.frames) > count and not self.bytes and not self.pixels)
        return self.frames[count]

    async def trigger(self):
        self.bench.set(trigger=1)
        await self.bench.cycles(2)
        self.bench.set(trigger=0)

    def wake_cells(self):
        seed, frame = (self._model_register(name) for name in ("seed", "frame"))
        words = self._power_up(seed, frame, Roi.whole(self.config)).T
        self.bench.set(power_up=words.ravel())
        self.array.show(self.light, words)

    def _model_register(self, name):
        return self.tell_model(stimulus.read(self.config, name)).value

    def _begin(self, phase):
        if phase is Phase.RESET:
            if not self._taken:  # The last exposure was dropped, and has used up a number.
                frame = self._model_register("frame") + 1
                self.tell_model(*stimulus.write(self.config, frame=frame))
            self.exposures, self._taken = self.exposures + 1, False
        elif phase is Phase.TRANSFER:
            bits, self._taken = self.config.pixel_bits, True
            scene = stimulus.next_scene(self.bench.rng, self.light, 15 << bits - 8, bits)
            self.light = self.light ^ 1 << bits - 1 if self.all_change else scene
            self._sensed = self.light.ravel().astype(int)
            self.wake_cells()
            self._expect(self.model.feed(stimulus.frame(self.light)))
        elif phase is Phase.RAMP:
            self._held = self._sensed
        elif phase is Phase.HOLD:
            self.holding, self._converted_once = int(self.bench.dut.holding.value), True
            self._held = self._held * [self.holding >> n & 1 for n in range(self.config.pixels)]

    def _expect(self, coded):
        self.frames.append(packet := packets.parse(coded))
        self.bytes += coded
        if isinstance(packet, packets.FramePacket):
            self.pixels += stimulus.received(packet)

    async def _analog(self):
        dut, before = self.bench.dut, set()
        while True:
            await dut.any_line.value_change
            await Timer(1, "ns")
            lines = [int(dut[name].value) for name in _LINES]
            phase, count, *_, sigma, rows, columns, _ = lines
            high = {p for p in Phase if phase >> p & 1} | (
                {"strobe"} if dut.strobe.value else set()
            )
            for name in high - before:
                self.pulses[name].append([now(), None])
                self._begin(name)
            for name in before - high:
                if self.pulses[name]:
                    self.pulses[name][-1][1] = now()
            selects = {"rows": rows, "columns": columns}
            for name, _ in selects.items() - self._selects.items():
                self.changes[name].append(now())
            before, self._selects = high, selects
            if rows or high - {Phase.RESET, Phase.HOLD, "strobe"}:
                assert dut.pixel_supply_enable.value, "the pixels are used with their supply off"
            self.array.step(*lines)
            if self._converted_once and high <= {Phase.RESET, Phase.HOLD, "strobe"}:
                buses = [int(dut.events.value), int(dut.samples.value)]
                assert self.array.buses() == buses, f"{self.array.buses()} and {buses} at {lines}"
            if Phase.RAMP in high:
                self.converted |= int(dut.converting.value)
                dut.comparators.value = as_bits(count > self._sensed)
            elif high & {Phase.RISE, Phase.FALL}:
                change = (self._sensed - self._held) * (1 if Phase.RISE in high else -1)
                dut.comparators.value = as_bits(change > sigma)
            else:
                dut.comparators.value = random.getrandbits(self.config.pixels)
