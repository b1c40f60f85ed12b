"""A camera as the core's source of frames."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from golden.dvp.registers import CameraStatus
from golden.dvp.table import CameraTable
from hw.dvp.binning import Binning
from hw.dvp.capture import VIDEO_PINS, DvpCapture
from hw.dvp.control import CONTROL_PINS, CameraControl
from hw.lib.layouts import valid_only, view
from hw.pixel_ctrl.front_end import FRAMES

DVP = wiring.Signature(VIDEO_PINS | CONTROL_PINS)
MOST_MISSED = 64


class DvpSource(wiring.Component):
    """While ``streaming``, passes the window of each frame from ``dvp`` to ``scene``.

    It requests the frame's capture as soon as the window has ended and ``wait`` is low. The rows
    above and below the window therefore count as blanking. The camera cannot be stalled, so a frame
    is dropped if it starts before the previous one is done. A frame that is cut short is dropped
    too. Up to ``MOST_MISSED`` consecutive dropped frames each use up a frame number.
    """

    def __init__(self, config: Config, table: CameraTable, *, clock_hz: int) -> None:
        self.config, window = config, table.window(config)
        self._capture, self._binning = DvpCapture(table, window), Binning(window)
        self._control = CameraControl(table, clock_hz=clock_hz)
        super().__init__(
            {
                "dvp": Out(DVP),
                "streaming": In(1),
                "test_pattern": In(1),
                "status": Out(CameraStatus),
                "wait": In(1),
                "frames": Out(FRAMES),
                "scene": Out(valid_only(config.pixel_bits)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m, frames = Module(), self.frames
        m.submodules.capture = capture = self._capture
        m.submodules.binning = binning = self._binning
        m.submodules.control = control = self._control
        for block, members in ((capture, VIDEO_PINS), (control, CONTROL_PINS)):
            pins = wiring.Signature(members)
            connect(m, view(block, pins), flipped(view(self.dvp, pins)))
        connect(m, capture.luma, binning.i)
        timing, working = capture.timing, control.status == CameraStatus.OK
        begins = timing.window_begins & self.streaming & working

        m.d.sync += [frames.expose.eq(0), frames.invalidate.eq(0)]
        with m.FSM() as fsm:
            with m.State("IDLE"), m.If(begins & ~frames.blocked):
                m.d.sync += frames.expose.eq(1)
                m.next = "EXPOSE"
            with m.State("EXPOSE"):
                with m.If(timing.bad_line | timing.sync | ~working):
                    m.d.sync += frames.invalidate.eq(1)
                    m.next = "IDLE"
                with m.Elif(timing.window_ends):
                    m.next = "WAIT"
            with m.State("WAIT"), m.If(~self.wait):
                m.next = "CAPTURE"
            with m.State("CAPTURE"), m.If(frames.capture.ready):
                m.next = "IDLE"

        # The frame number seeds the sampling, so it must not change until the capture has ended.
        pending_skips, idle = Signal(range(MOST_MISSED + 1)), fsm.ongoing("IDLE")
        missed = begins & (~idle | frames.blocked) | frames.invalidate
        m.d.comb += frames.skip.eq(pending_skips.any() & (idle | fsm.ongoing("EXPOSE")))
        m.d.sync += pending_skips.eq(pending_skips + (missed & ~pending_skips[-1]) - frames.skip)
        m.d.comb += [
            control.timing.eq(timing),
            control.test_pattern.eq(self.test_pattern),
            self.status.eq(control.status),
            frames.busy.eq(~idle),
            frames.capture.valid.eq(fsm.ongoing("CAPTURE")),
            self.scene.valid.eq(binning.o.valid & fsm.ongoing("EXPOSE")),
            self.scene.payload.eq(binning.o.payload << self.config.pixel_bits - 8),
        ]
        return m
