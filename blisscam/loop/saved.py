"""Tracks a saved stream again."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from blisscam.driver import Driver
from blisscam.errors import BlisscamError, plural
from blisscam.loop.origin import Origin
from blisscam.loop.received import track_packet
from blisscam.loop.run import Pipeline, Tracked
from blisscam.streams import Losses, read_stream
from blisscam.tracking.base import Detection
from blisscam.video.lens import View
from blisscam.video.sources import DEFAULT_FPS
from golden.link.packet import Packet
from golden.packets import FramePacket

LONGEST_GAP = 1000
"""A longer jump in the frame numbers is treated as a restart, and is not filled with rows."""


class Saved(NamedTuple):
    packet: Packet
    samples: FramePacket
    """The packet itself, or the one that a mode's packet holds."""


class _Place(NamedTuple):
    frame: int
    time: float


class _NoSensor(Driver):
    def feed_back(self, cells: Any) -> None:
        """The ROIs were chosen when the stream was made."""


def saved_frames(stream: Path, notes: list[str]) -> Iterator[Saved]:
    """The packets that hold samples. At the end, warnings about the rest are added to ``notes``."""
    losses, others, form = Losses(), 0, None
    for packet in read_stream(stream, losses):
        samples = getattr(packet, "sparse", packet)
        if not isinstance(samples, FramePacket):
            others += 1
            continue
        if (this := (samples.width, samples.height, samples.pixel_bits)) != (form := form or this):
            raise BlisscamError(f"{stream} holds several sizes or depths; track each run by itself")
        yield Saved(packet, samples)
    if not form:
        raise BlisscamError(
            f"{stream} holds only a mode's packets, with no samples; read it with `blisscam decode`"
            if others
            else f"{stream} holds no whole frame; give the stream.bin of a run"
        )
    notes += [f"{stream.name} has {losses}"] * bool(losses)
    notes += [f"{plural(others, 'packet')} of other modes had no samples to track"] * bool(others)


def track_saved(
    pipeline: Pipeline, frames: Iterable[Saved], origin: Origin, view: View, fps: float | None
) -> Iterator[Tracked]:
    """Tracks each packet, and adds a row for each frame that is missing between two packets.

    Frame numbers and times come from the stream's run, or else from its time stamps, or else from
    the packets' numbers at the default frame rate. ``fps`` overrides the times.
    """
    loop, lens = pipeline.loop, pipeline.lens
    loop.driver, lens.fit = _NoSensor(loop.driver.engine), origin.fit
    last: tuple[Packet, _Place, _Place] | None = None
    for packet, samples in frames:
        if row := origin.row_of(samples):
            own = _Place(int(row["frame"]), row["time_s"])
        elif packet.stamp:
            own = _Place(packet.stamp.source_frame, packet.stamp.seconds)
        else:
            own = _Place(packet.frame, packet.frame / DEFAULT_FPS)
        own = own._replace(time=own.frame / fps) if fps else own
        place = own if row else own._replace(time=0)

        if last:
            before, its_own, its_place = last
            steps, seconds = own.frame - its_own.frame, own.time - its_own.time
            if not (0 < steps <= LONGEST_GAP and seconds >= 0):
                steps, seconds = 1, 1 / (fps or DEFAULT_FPS)
            for step in range(1, steps):
                time = its_place.time + seconds * step / steps
                missing = track_packet(pipeline, its_place.frame + step, time, None)
                dropped = {"roi_source": "dropped"} if packet.frame == before.frame + 1 else {}
                yield replace(missing, row=missing.row | dropped)
            place = _Place(its_place.frame + steps, its_place.time + seconds)
        last = packet, own, place

        loop.tracker = pipeline.trackers(view)
        if view is View.FACE:
            lens.fit = mount = origin.mount(row)
            if not mount.window:  # No face was in view.
                loop.tracker = lambda _: Detection()
        loop.picture = lens.fit.picture
        yield track_packet(pipeline, *place, (samples, packet.to_bytes()))
