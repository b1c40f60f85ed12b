"""When each stage of a chip's frames ran, as its pins showed it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from golden.timing import Phase

PINS = (*(phase.line for phase in Phase), "strobe", "rows", "columns", "tx")

Span = tuple[int, int]
"""The first cycle, and the one after the last."""


@dataclass(frozen=True)
class Timeline:
    pulses: dict[str, list[Span]]
    """For each of ``PINS``, the spans in which it was active.

    `rows` and `columns` are active while any line is selected, and `tx` while a packet is sent.
    """

    @classmethod
    def from_log(cls, log: np.ndarray) -> Self:
        """Each row of ``log`` is a cycle and the pins' new state. Open pulses end with the log."""
        cycles = np.r_[log[:, 0], log[-1, 0]] - log[0, 0]
        pulses = {}
        for bit, name in enumerate(PINS):
            edges = cycles[np.flatnonzero(np.diff(log[:, 1] >> bit & 1, prepend=0, append=0))]
            pulses[name] = [(start, end) for start, end in edges.reshape(-1, 2).tolist()]
        return cls(pulses)

    def frames(self) -> list[dict[str, Span]]:
        """The stages of each frame whose packet has left."""

        def first(pin: str, since: int) -> Span:
            return next(pulse for pulse in self.pulses[pin] if pulse[0] >= since)

        frames = []
        for (start, _), link in zip(self.pulses["transfer"], self.pulses["tx"], strict=False):
            events = first("rows", compared := first("fall", start)[1])
            converting = first("power_down", start)[0], first("ramp", start)[1]
            reads = [p for p in self.pulses["columns"] if converting[1] <= p[0] < link[1]]
            frames.append(
                {
                    "Exposure": max(pulse for pulse in self.pulses["strobe"] if pulse[0] < start),
                    "Eventification": (start, compared),
                    "Event readout": events,
                    "ROI prediction": (events[1], converting[0]),
                    "Sampling and conversion": converting,
                    "Readout": (reads[0][0], reads[-1][1]),
                    "Link": link,
                }
            )
        return frames
