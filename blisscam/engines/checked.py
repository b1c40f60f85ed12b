"""Runs the model beside any engine, and reports the first difference between them."""

from collections import deque
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from blisscam.engines.base import Engine, GoldenEngine
from blisscam.engines.timeline import Timeline
from blisscam.errors import BlisscamError, say
from golden import link, packets
from golden.link.packet import Packet
from golden.link.stamp import unstamped
from golden.link.wire import Opcode, RoiSource
from golden.packets import FramePacket
from golden.registers import Access, register_table

_STAGES = (
    ("frame sequencer", ("frame", "width", "height", "pixel_bits")),
    ("eventification", ("events",)),
    ("ROI prediction", ("source", "roi")),
    ("choice of θ", ("theta", "rice", "differences")),
    ("sampling", ("mask",)),
    ("conversion", ("values",)),
)


class Mismatch(BlisscamError):
    """An engine's bytes differ from the model's."""


class CheckedEngine(Engine):
    """Gives every command to ``engine`` and to the model, and compares the answers bytewise.

    Only time stamps and reads of the cycle counters go unchecked, since the model has no clock.
    """

    def __init__(self, engine: Engine) -> None:
        self.name = engine.name
        self.counts_cycles = engine.counts_cycles
        self.config = engine.config
        self._engine, self._model = engine, GoldenEngine(engine.config)
        for command in engine.preamble:
            self._model.send(command)
            self._model.receive()
        self._unanswered: deque[tuple[bool, Any]] = deque()
        """For each command: whether to check its answer, and the model's latest NPU inference."""
        self._counter_reads = {
            link.frame(bytes([Opcode.READ, register.address]))
            for register in register_table(self.config).values()
            if register.access is Access.COUNTER
        }

    def send(self, command: bytes) -> None:
        self._engine.send(command)
        self._model.send(command)
        self._unanswered.append((command not in self._counter_reads, self._model.sensor.inference))

    def receive(self) -> bytes:
        got, expected = self._engine.receive(), self._model.receive()
        (checked, inference), plain = self._unanswered.popleft(), got
        if self.config.stamps:
            with suppress(link.DamagedPacket):
                plain = unstamped(got)
        if checked and plain != expected:
            raise Mismatch(self._explained(plain, expected, inference))
        return got

    def _explained(self, got: bytes, expected: bytes, inference: Any) -> str:
        model, where = packets.parse(expected), difference(got, expected)
        parts = [f"the {self.name} engine differs from the model {where}"]
        at_roi = "ROI prediction" in where
        if at_roi and isinstance(model, FramePacket) and model.source is RoiSource.NETWORK:
            from blisscam.engines.npu_replay import first_wrong_output  # It is slow to load.

            say(f"The ROI differs in frame {model.frame}. Running the NPU alone to find the layer.")
            with suppress(BlisscamError):  # Report the mismatch even if the replay fails.
                fault = first_wrong_output(self.config, *inference)
                parts.append(f"on the NPU alone, {fault or 'every layer is right'}")
        if self.name == "rtl" and isinstance(model, Packet):
            parts.append(f"`blisscam run --waves {model.frame}` saves that frame's waveform")
        return "; ".join([*parts, "`make benches` tests each block alone"])

    def timeline(self) -> Timeline | None:
        return self._engine.timeline()

    def close(self) -> None:
        self._engine.close()


def difference(got: bytes, expected: bytes) -> str:
    """Names the earliest stage of the sensor whose result differs between two packets."""
    model = packets.parse(expected)
    where = f"in frame {model.frame}" if isinstance(model, Packet) else "in a reply"
    try:
        link.unframe(got)
    except link.DamagedPacket as error:
        return f"{where}, first at the link: {error}"
    try:
        packet = packets.parse(got)
    except ValueError as error:
        return f"{where}, first at the header or the run-length coder: {error}"
    if type(packet) is not type(model) or not isinstance(model, Packet):
        ours, theirs = (type(p).__name__ if isinstance(p, Packet) else p for p in (packet, model))
        return f"{where}, first at the command handling: {ours}, not {theirs}"
    if not isinstance(model, FramePacket):
        fields = (k for k, v in vars(model).items() if not np.array_equal(v, getattr(packet, k)))
        return f"{where}, first at the `{next(fields, 'framing')}` of its {type(model).__name__}"
    for stage, names in _STAGES:
        for field in names:
            ours, theirs = getattr(packet, field), getattr(model, field)
            if isinstance(ours, np.ndarray) and (wrong := np.flatnonzero(ours != theirs)).size:
                listed = replace(model, mask=np.ones_like(ours)) if field == "mask" else model
                x, y = (int(axis[wrong[0]]) for axis in listed.positions())
                return f"{where}, first at {stage}: pixel ({x}, {y}) and {wrong.size - 1} more"
            if not isinstance(ours, np.ndarray) and ours != theirs:
                return f"{where}, first at {stage}: {field} is {ours!r}, not {theirs!r}"
    return f"{where}, first at the link: the same message is framed differently"
