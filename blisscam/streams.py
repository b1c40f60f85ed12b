"""Saved streams: reading their frames back, and writing those as arrays."""

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from blisscam.errors import BlisscamError
from blisscam.files import replacing
from golden import packets
from golden.link import DamagedPacket, Splitter
from golden.packets import FramePacket, NewerFormat


@dataclass
class Losses:
    damaged: int = 0
    """Stretches of bytes that were not a whole packet."""
    gaps: list[range] = field(default_factory=list)
    """Frame numbers that are missing between whole frames."""

    def __bool__(self) -> bool:
        return bool(self.damaged or self.gaps)

    def __str__(self) -> str:
        spans = [f"{gap[0]}" + f"-{gap[-1]}" * (len(gap) > 1) for gap in self.gaps[:10]]
        lost = f"; lost frame(s) {', '.join(spans)}" + ", ..." * (len(self.gaps) > 10)
        return f"{self.damaged} damaged or cut packet(s)" + lost * bool(spans)


def read_stream(path: Path, losses: Losses | None = None) -> Iterator[FramePacket]:
    """Every whole frame in a saved stream. What is damaged is skipped, and told to ``losses``."""
    losses = Losses() if losses is None else losses
    splitter, expected = Splitter(), None
    with path.open("rb") as file:
        while (data := file.read(1 << 20)) or splitter.pending:
            for coded in splitter.feed(data or b"\0"):
                try:
                    packet = packets.parse(coded)
                except DamagedPacket:
                    losses.damaged += 1
                    continue
                except NewerFormat as error:
                    raise BlisscamError(f"{path}: {error}") from None
                if isinstance(packet, FramePacket):
                    if expected is None:  # Damage before the first whole frame took those before.
                        expected = max(packet.frame - losses.damaged, 0)
                    if packet.frame > expected:
                        losses.gaps.append(range(expected, packet.frame))
                    expected = packet.frame + 1
                    yield packet


def decode_to_npz(stream: Path, out: Path) -> tuple[int, Losses]:
    """Write ``values``, ``mask``, ``roi`` and ``frame``, with one frame in memory at a time."""
    losses = Losses()
    headers = [(p.frame, p.height, p.width, *p.roi) for p in read_stream(stream, losses)]
    if not headers:
        raise BlisscamError(f"{stream} holds no whole frame; give the stream.bin of a run")
    if len({header[1:3] for header in headers}) > 1:
        raise BlisscamError(f"{stream} holds frames of several sizes; decode each run by itself")
    table = np.array(headers, np.int64)
    shape = len(headers), *headers[0][1:3]

    with replacing(out) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, True, 1) as npz:

        def write_frames(name: str, kind: str, part: Callable[[FramePacket], np.ndarray]) -> None:
            with npz.open(f"{name}.npy", "w", force_zip64=True) as member:
                header = {"descr": kind, "fortran_order": False, "shape": shape}
                np.lib.format.write_array_header_1_0(member, header)
                for _, packet in zip(headers, read_stream(stream), strict=False):
                    member.write(part(packet).astype(kind).tobytes())

        write_frames("values", "<u2", lambda packet: packet.image()[0])
        write_frames("mask", "|b1", lambda packet: packet.image()[1])
        for name, array in (("roi", table[:, 3:]), ("frame", table[:, 0])):
            with npz.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array)
    return len(headers), losses
