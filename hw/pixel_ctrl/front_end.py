"""The core's interfaces to a front end and to a source of frames."""

from amaranth import Const
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from golden.config import Config
from hw.lib.layouts import THETA, pixel_layout, request, roi_layout, valid_only

FRAMES = wiring.Signature(
    {
        "busy": Out(1),
        "expose": Out(1),
        "capture": Out(request()),
        "invalidate": Out(1),
        "skip": Out(1),
        "blocked": In(1),
        "sending": In(1),
        "wait": In(1),
    }
)
"""From a source of frames to the core, with directions as seen from the source.

``busy``
    High from the start of a frame until ``capture`` is requested, or longer.
``expose``
    A strobe before a frame's events.
``capture``
    A request, after the events, to sample the frame and send it.
``invalidate``
    A strobe: the last frame is spoiled, so the next has no events.
``skip``
    A strobe that uses up a frame number.
``blocked``
    A calibration wants the front end, so no frame may start.
``sending``
    A packet is still in the output buffer.
``wait``
    Feedback is being copied, so events must wait.
"""


def scan_layout(config: Config) -> data.StructLayout:
    return data.StructLayout({"roi": roi_layout(config), "theta": THETA, "convert_all": 1})


def sample_bus(config: Config, pixels: int) -> data.ArrayLayout:
    """Pixels side by side: each one's code, under a bit that says it was sampled."""
    return data.ArrayLayout(config.pixel_bits + 1, pixels)


def front_end_signature(
    config: Config, *, event_bits: int = 1, line_pixels: int = 0
) -> wiring.Signature:
    """From any front end to the core, with directions as seen from the front end.

    Front ends differ only in the widths ``event_bits`` and ``line_pixels``.

    ``sigma``, ``events``, ``rose``
        For each pixel of a new frame, row by row, ``events`` says that it changed by more than σ
        and ``rose`` that it got brighter. A transfer has ``event_bits`` pixels, which is one or a
        row.
    ``sample``
        Power up, decide and convert the ROI, once for each frame.
    ``scan``, ``pixels``, ``resample``
        Read an ROI out, column by column. With ``resample`` high, sample it afresh first.
    ``sweep``, ``lines``
        Read every column out, ``line_pixels`` at once. That width is 0 if there is no such bus.
    ``seed``, ``frame``
        They select the power-up bits where those come from a hash. They must be stable in a scan.
    """
    return wiring.Signature(
        {
            "sigma": In(config.pixel_bits),
            "events": Out(stream.Signature(event_bits)),
            "rose": Out(1),
            "sample": In(request(scan_layout(config))),
            "scan": In(request(scan_layout(config))),
            "pixels": Out(stream.Signature(pixel_layout(config.pixel_bits))),
            "resample": In(1),
            "sweep": In(request()),
            "lines": Out(stream.Signature(sample_bus(config, line_pixels))),
            "seed": In(32),
            "frame": In(32),
        }
    )


class FrontEnd(wiring.Component):
    """A front end whose frames are started from outside, and which samples as it scans.

    ``expose``
        A one-cycle strobe, given while no scan runs: a new frame replaces the last.
    ``scene``
        That frame's codes, row by row. A front end that sees real light ignores them.

    ``core`` is its interface to the core, and acknowledges ``sample`` at once. ``pins`` are its
    lines to the analog side, which a top passes on as its own.
    """

    def __init__(self, config: Config, **pins: wiring.Member) -> None:
        if config.chip:
            raise ValueError("chip must be left out of this build; hw.chip.Chip is that top")
        self.config, self.pins = config, pins
        self.core = core = front_end_signature(config).create()
        used = ("sigma", "events", "rose", "scan", "pixels", "seed", "frame")
        ports = {"expose": In(1), "scene": In(valid_only(config.pixel_bits))}
        ports |= {name: core.signature.members[name] for name in used}
        super().__init__(ports | {"events": Out(valid_only(1))} | pins)
        vars(core).update({name: vars(self)[name] for name in used if name != "events"})
        core.events.valid, core.events.payload = self.events.valid, self.events.payload
        core.sample.ready = Const(1)
