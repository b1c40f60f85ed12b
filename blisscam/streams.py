"""Saved streams: reading their frames back, and writing those as arrays."""

import zipfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.files import replacing
from golden import packets
from golden.link import DamagedPacket, Splitter
from golden.link.packet import Packet
from golden.packets import NewerFormat, RowPacket

Arrays = dict[str, np.ndarray]
_PLANES = ("tap1", "tap2", "count")
_STAMPED = ("source_frame", "time_s")


@dataclass
class Losses:
    damaged: int = 0
    """Stretches of bytes that were not a complete packet."""
    gaps: list[range] = field(default_factory=list)
    """Frame numbers that are missing between complete frames."""

    def __bool__(self) -> bool:
        return bool(self.damaged or self.gaps)

    def __str__(self) -> str:
        spans = [f"{gap[0]}" + f"-{gap[-1]}" * (len(gap) > 1) for gap in self.gaps[:10]]
        lost = f"lost frame(s) {', '.join(spans)}" + ", ..." * (len(self.gaps) > 10)
        damaged = f"{self.damaged} damaged or cut packet(s)"
        return "; ".join([damaged] * bool(self.damaged) + [lost] * bool(spans))


def read_stream(path: Path | str, losses: Losses | None = None) -> Iterator[Any]:
    """Every complete packet in a saved stream: a ``FramePacket``, or the packet of the run's mode.

    Damaged packets are skipped, and counted in ``losses``.
    """
    losses = Losses() if losses is None else losses
    splitter, expected = Splitter(), None
    with Path(path).open("rb") as file:
        while (data := file.read(1 << 20)) or splitter.pending:
            for coded in splitter.feed(data or b"\0"):
                try:
                    packet = packets.parse(coded)
                except DamagedPacket:
                    losses.damaged += 1
                    continue
                except NewerFormat as error:
                    raise BlisscamError(f"{path}: {error}") from None
                if isinstance(packet, Packet):
                    if expected is None:  # Count each damaged packet so far as a lost frame.
                        expected = max(packet.frame - losses.damaged, 0)
                    if packet.frame > expected:
                        losses.gaps.append(range(expected, packet.frame))
                    expected = packet.frame + 1
                    yield packet


def _stamp_arrays(packet: Packet) -> Arrays:
    if not (stamp := packet.stamp):
        return {}
    return {"source_frame": np.array([stamp.source_frame]), "time_s": np.array([stamp.seconds])}


def _complete_frames(path: Path, losses: Losses) -> Iterator[tuple[Packet, Arrays]]:
    """Each frame's last packet and its arrays. A coded-exposure frame needs all its rows."""
    rows: dict[int, Arrays] = {}
    begun = None
    for packet in chain(read_stream(path, losses), [None]):
        frame = packet and (packet.frame, packet.width, packet.height)
        if begun and rows and frame != begun:
            losses.gaps.append(range(begun[0], begun[0] + 1))
            rows.clear()
        if isinstance(packet, RowPacket):
            rows[packet.row], begun = packet.arrays(), frame
            if len(rows) == packet.height:
                ordered = [rows.pop(row) for row in range(packet.height)]
                planes = {k: np.stack([row[k] for row in ordered], 1) for k in _PLANES}
                yield packet, planes | {"frame": ordered[0]["frame"]}
        elif packet:
            yield packet, packet.arrays() | _stamp_arrays(packet)
    losses.gaps.sort(key=lambda gap: gap.start)


def decode_to_npz(stream: Path, out: Path) -> tuple[int, Losses]:
    """Write the packets' arrays to a .npz file. Returns the number of frames, and the losses.

    Only one frame is in memory at a time.
    """
    losses, lengths = Losses(), Counter[str]()
    forms, frames = set(), 0
    for packet, arrays in _complete_frames(stream, losses):
        frames += 1
        forms.add((packet.width, packet.height, *(k for k in arrays if k not in _STAMPED)))
        lengths.update({name: len(array) for name, array in arrays.items()})
    if not frames:
        raise BlisscamError(f"{stream} holds no whole frame; give the stream.bin of a run")
    if len(forms) > 1:
        raise BlisscamError(f"{stream} holds several sizes or modes; decode each run by itself")
    with replacing(out) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, True, 1) as npz:
        for name, model in arrays.items():
            remaining = lengths[name]
            if name in _STAMPED and remaining < frames:
                continue
            header = {"descr": model.dtype.str, "fortran_order": False}
            with npz.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(
                    member, header | {"shape": (remaining, *model.shape[1:])}
                )
                # A run may still be adding to the stream.
                for _, parts in _complete_frames(stream, Losses()):
                    member.write((part := parts.get(name, model[:0])[:remaining]).tobytes())
                    remaining -= len(part)
    return frames, losses
