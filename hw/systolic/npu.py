"""The NPU as a whole: memories, and a sequencer that runs a program layer by layer."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.systolic import isa
from hw.lib.layouts import from_record, request, roi_layout, valid_only
from hw.lib.pipeline import delayed
from hw.pixel_ctrl.event_pool import cell_layout
from hw.systolic.box import BoxDecoder
from hw.systolic.buffers import MapMemory, ProgramMemory, program_byte_layout
from hw.systolic.engine import LayerEngine
from hw.systolic.planner import layer_layout
from hw.systolic.sizing import read_latency, results_at_once, taps_at_once


class Npu(wiring.Component):
    """Runs the loaded program on the two input maps, out to a box on the sensor.

    Between requests, ``image`` takes the program's binary, and ``feedback`` and ``events`` fill the
    input as :class:`MapMemory` says. The input survives a request.

    ``roi`` is valid from the end of a request on ``infer`` until the next begins. The time that a
    request takes depends on the program alone. After ``watchdog_cycles`` it ends anyway, with
    ``timed_out`` high in that cycle.
    """

    def __init__(self, config: Config, *, late_feedback: bool = False) -> None:
        self.config, self.late_feedback = config, late_feedback
        self.engine = LayerEngine(config)
        super().__init__(
            {
                "image": In(valid_only(program_byte_layout(config))),
                "events": In(valid_only(cell_layout(config))),
                "feedback": In(valid_only(cell_layout(config))),
                "infer": In(request()),
                "timed_out": Out(1),
                "roi": Out(roi_layout(config)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, engine = self.config, self.engine
        # Held in reset between requests, the engine starts each one clean, even after a time-out.
        idle = Signal(init=1)
        m.d.sync += idle.eq(~self.infer.valid | self.infer.ready)
        control = Module()
        m.submodules.control = ResetInserter(idle)(control)
        m.submodules.engine = ResetInserter(idle)(engine)
        m.submodules.program = program = ProgramMemory(config)
        m.submodules.maps = maps = MapMemory(config, late_feedback=self.late_feedback)
        m.submodules.box = box = BoxDecoder(config)
        connect(m, flipped(self.image), program.load)
        connect(m, flipped(self.events), maps.events)
        connect(m, flipped(self.feedback), maps.feedback)
        connect(m, engine.outputs, box.outputs)
        m.d.comb += [
            maps.address.eq(engine.activation_address),
            engine.activations.eq(maps.word),
            maps.store.valid.eq(engine.outputs.valid),
            maps.store.payload.value.eq(engine.outputs.payload),
            program.weight_address.eq(engine.weight_address),
            engine.weights.eq(program.weights),
            program.channel_address.eq(engine.channel_address),
            engine.channel.eq(program.channel),
            self.roi.eq(box.roi),
        ]
        finished = self._run_layers(m, control, program, maps, box)

        age = Signal(range(config.watchdog_cycles))
        control.d.sync += age.eq(age + 1)
        m.d.sync += self.timed_out.eq(~idle & (age == config.watchdog_cycles - 2))
        settled = delayed(control, finished, BoxDecoder.LATENCY, "settled")
        m.d.comb += self.infer.ready.eq(settled & ~idle | self.timed_out)
        return m

    def _run_layers(
        self, m: Module, control: Module, program: ProgramMemory, maps: MapMemory, box: BoxDecoder
    ) -> Signal:
        """Fetches each descriptor and has the engine run it. Gives a strobe after the last."""
        config, engine = self.config, self.engine
        index = Signal(range(isa.MAX_LAYERS))
        byte, fetching = (
            Signal(range(2 * isa.DESCRIPTOR_BYTES)),
            isa.DESCRIPTOR.itemsize + read_latency(config),
        )
        descriptor = Signal(from_record(isa.DESCRIPTOR), reset_less=True)
        finished = Signal()
        out = maps.store.payload.offset
        m.d.comb += program.descriptor_address.eq(Cat(byte[:-1], index))
        layer = engine.layer.payload
        m.d.comb += [
            layer[name].eq(descriptor[name]) for name, _ in layer_layout(config) if name != "packed"
        ]
        m.d.comb += layer.packed.eq(maps.first_layer & (taps_at_once(config) > 1))
        with control.If(engine.outputs.valid):
            control.d.sync += out.eq(out + 1)

        with control.FSM():
            with control.State("FETCH"):
                control.d.sync += byte.eq(byte + 1)
                for position in range(isa.DESCRIPTOR.itemsize):
                    with control.If(byte == position + read_latency(config)):
                        control.d.sync += (
                            descriptor.as_value().word_select(position, 8).eq(program.descriptor)
                        )
                with control.If(byte == fetching - 1):
                    control.d.sync += byte.eq(0)
                    control.next = "BEGIN"
            with control.State("BEGIN"):
                control.d.comb += box.restart.eq(1)
                control.d.sync += [index.eq(index + 1), maps.first_layer.eq(index == 0)]
                control.d.sync += out.eq(
                    descriptor.out_base * (config.array_size // results_at_once(config))
                )
                control.next = "RUN"
            with control.State("RUN"):
                control.d.comb += engine.layer.valid.eq(1)
                with control.If(engine.layer.ready):
                    control.next = "FETCH"
                    with control.If(descriptor.last[0] | (index == 0)):
                        control.d.comb += finished.eq(1)
                        control.next = "DONE"
            with control.State("DONE"):
                pass
        return finished
