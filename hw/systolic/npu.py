"""The NPU as a whole: memories, and a sequencer that runs a program layer by layer."""

from typing import Any

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from golden.systolic import isa
from hw.layouts import call, roi_layout, strobed
from hw.pipeline import delayed
from hw.pixel_ctrl.event_pool import cell_layout
from hw.systolic.box import BoxDecoder
from hw.systolic.buffers import ActivationMemory, ProgramMemory, image_byte_layout
from hw.systolic.engine import LayerEngine


class Npu(wiring.Component):
    """Runs the loaded program on the two input maps, out to a box on the sensor.

    Between calls, ``image`` loads the program, and ``feedback`` and then ``events`` fill the
    input, one of them at a time. Feedback clears its cell's events, so the cells beyond the
    sensor's edge, which get none, read as quiet. The input survives a call.

    ``roi`` is valid from the end of a call of ``infer`` until the next begins. The time that a
    call takes depends on the program alone. After ``watchdog_cycles`` it ends anyway, with
    ``timed_out`` high in that cycle.
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.engine = LayerEngine(config)
        super().__init__(
            {
                "image": In(strobed(image_byte_layout(config))),
                "events": In(strobed(cell_layout(config))),
                "feedback": In(strobed(cell_layout(config))),
                "infer": In(call()),
                "timed_out": Out(1),
                "roi": Out(roi_layout(config)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        config, engine = self.config, self.engine
        # Held in reset between calls, the engine starts each one clean, even after a time-out.
        idle = Signal(init=1)
        m.d.sync += idle.eq(~self.infer.valid | self.infer.ready)
        m.submodules.engine = ResetInserter(idle)(engine)
        m.submodules.program = program = ProgramMemory(config)
        m.submodules.maps = maps = ActivationMemory(config)
        m.submodules.box = box = BoxDecoder(config)
        wiring.connect(m, wiring.flipped(self.image), program.image)
        wiring.connect(m, engine.outputs, box.outputs)
        m.d.comb += [
            maps.address.eq(engine.activation_address),
            engine.activations.eq(maps.word),
            program.weight_address.eq(engine.weight_address),
            engine.weights.eq(program.weights),
            program.channel_address.eq(engine.channel_address),
            engine.channel.eq(program.channel),
            self.roi.eq(box.roi),
        ]

        store = maps.write.payload
        out_lane = Signal.like(store.lane)
        out_address = Signal.like(store.address)
        out = Cat(out_lane, out_address)
        m.d.comb += maps.write.valid.eq(self.events.valid | self.feedback.valid)
        with m.If(engine.outputs.valid):
            m.d.sync += out.eq(out + 1)
            m.d.comb += [maps.write.valid.eq(1), store.value.eq(engine.outputs.payload)]
            m.d.comb += [store.address.eq(out_address), store.lane.eq(out_lane)]
        for lane, source in enumerate((self.events, self.feedback)):
            with m.Elif(source.valid):
                m.d.comb += [store.address.eq(source.payload.cell), store.lane.eq(lane)]
                m.d.comb += [store.value.eq(source.payload.value), store.clear.eq(lane)]

        # A descriptor shifts in byte by byte.
        layer = engine.layer.payload
        index = Signal(range(isa.MAX_LAYERS))
        byte = Signal(range(isa.DESCRIPTOR_BYTES))
        m.d.comb += program.descriptor_address.eq(Cat(byte, index))
        age = Signal(range(config.watchdog_cycles + 1))
        m.d.sync += [age.eq(age + 1), self.timed_out.eq(age == config.watchdog_cycles - 1)]
        with m.If(~self.infer.valid | self.infer.ready):
            m.d.sync += [age.eq(0), self.timed_out.eq(0)]

        control = Module()
        m.submodules.control = ResetInserter(idle)(control)
        finished = Signal()
        with control.FSM():
            with control.State("WAKE"):
                control.next = "FETCH"
            with control.State("FETCH"):
                control.d.sync += byte.eq(byte + 1)
                control.d.sync += layer.eq(Cat(layer.as_value()[8:], program.descriptor))
                with control.If(byte == isa.DESCRIPTOR.itemsize + ProgramMemory.LATENCY - 1):
                    control.next = "BEGIN"
            with control.State("BEGIN"):
                control.d.comb += box.restart.eq(1)
                control.d.sync += [byte.eq(0), index.eq(index + 1)]
                control.next = "RUN"
            with control.State("RUN"):
                control.d.comb += engine.layer.valid.eq(1)
                with control.If(engine.layer.ready):
                    control.next = "FETCH"
                    with control.If(layer.last[0] | (index == 0)):
                        control.d.comb += finished.eq(1)
                        control.next = "DONE"
            with control.State("DONE"):
                pass
        with m.If(box.restart):
            m.d.sync += [out_address.eq(layer.out_base), out_lane.eq(0)]

        settled = delayed(control, finished, BoxDecoder.LATENCY, "settled")
        m.d.comb += self.infer.ready.eq(settled & ~idle | self.timed_out)
        return m
