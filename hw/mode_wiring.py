"""Joins the modes that are built to the sensor."""

from typing import Any

from amaranth import Module

from golden.coded import formats as coded
from golden.config import Config
from golden.wire import Mode, Opcode
from hw.aer.readout import EventReadout
from hw.centroid.mode import CentroidMode
from hw.coded.mode import CodedMode
from hw.isp.mode import ImageMode


def add_modes(
    m: Module,
    config: Config,
    sequencer: Any,
    parser: Any,
    front_end: Any,
    npu: Any,
    encoder: Any,
    transmitter: Any,
) -> None:
    """The mode that the sequencer calls takes over the front end's scan and the transmitter."""

    def add(name: str, mode: Any, wanted: Any) -> Any:
        m.submodules[name] = mode
        m.d.comb += [
            mode.settings.eq(sequencer.settings),
            mode.run.valid.eq(sequencer.mode.valid & wanted),
        ]
        if hasattr(mode, "command"):
            m.d.comb += [mode.command.eq(parser.command.payload), mode.length.eq(parser.length)]
            m.d.comb += [
                mode.body.valid.eq(parser.body.valid),
                mode.body.payload.eq(parser.body.payload),
            ]
            with m.If(wanted):
                m.d.comb += sequencer.mode_status.eq(mode.status)
        links = [(mode.message, transmitter.message)]
        if hasattr(mode, "scan"):
            links += [(mode.scan, front_end.scan), (front_end.pixels, mode.pixels)]
        with m.If(mode.run.valid):
            m.d.comb += [
                sequencer.mode.ready.eq(mode.run.ready),
                sequencer.outcome.eq(mode.outcome),
            ]
            m.d.comb += encoder.pixels.valid.eq(0)
            for source, sink in links:
                m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
                m.d.comb += sink.payload.eq(source.payload)
        return mode

    opcode = parser.command.payload.opcode

    def answers_frames(mode: Mode) -> Any:
        return opcode.matches(Opcode.FRAME8, Opcode.FRAME16) & (sequencer.settings.mode == mode)

    if config.centroid:
        centroid = add("centroid", CentroidMode(config), answers_frames(Mode.CENTROID))
        m.d.comb += centroid.chosen.eq(sequencer.scan.payload)
        m.d.comb += centroid.source.eq(sequencer.header.payload.source)
        with m.If(centroid.feedback.valid):
            m.d.comb += [
                npu.feedback.valid.eq(1),
                npu.feedback.payload.eq(centroid.feedback.payload),
            ]

    if config.events:
        events = add("events", EventReadout(config), answers_frames(Mode.EVENTS))
        m.d.comb += [
            events.expose.eq(parser.expose),
            events.changes.valid.eq(front_end.events.valid),
            events.changes.payload.event.eq(front_end.events.payload & sequencer.has_previous),
            events.changes.payload.rose.eq(front_end.rose),
        ]

    if config.isp:
        add("image", ImageMode(config), answers_frames(Mode.IMAGE) | (opcode == Opcode.TONE))

    if config.coded:
        add("coded", CodedMode(config), opcode.matches(*coded.bodies(config)))
