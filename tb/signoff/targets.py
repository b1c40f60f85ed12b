"""What `make mutate` mutates: how many mutants, in which modules, against which bench."""

from typing import NamedTuple

from tb.presets import NEAR_THE_END


class Target(NamedTuple):
    name: str
    count: int
    bench: str
    parameters: dict
    modules: str = ""
    """A Yosys selection; all of the block if empty."""


_TILE = {"width": 5, "height": 3, "pixel_bits": 8}
_POOL = {"width": 70, "height": 35}
_CODED = {"width": 40, "height": 3, "riscv": False}
_NPU = "* dut.engine.array* %d dut.engine.requantiser* %d"
"""Those two parts are targets of their own."""
_DVP = {"form": "YUYV", "width": 15, "height": 11, "wait_ms": 244}
_CONTROL = "dut dut.port dut.port.parser dut.core dut.core.holdoff dut.core.sequencer"
_CONTROL += " dut.core.packetiser dut.core.calibrator dut.core.output*"
_CHIP = "*.front_end *.readout *.holdoff* *.port.target"
_CAMERA = "dut dut.video dut.port dut.port.target dut.core.holdoff"
_USB = "dut dut.bridge dut.bridge.device.TransformedElaboratable"
"""The last is LUNA's name for our OUT endpoint. LUNA's own modules are not mutated."""
_RECEIVER = {"pixel_bits": 8, "delta": True, "lost": NEAR_THE_END}
_IMAGER_TOP = "dut.readout dut.readout.position dut.readout.control dut.readout.readout"
_EVENTS = {"width": 24, "height": 6, "banks": 3, "start_us": 2**47 - 300}

TARGETS = [
    Target("pixel_cell", 10, "tb.pixel_ctrl.test_cell", {"pixel_bits": 10}),
    Target("pixel_group", 10, "tb.pixel_ctrl.test_group", {"pixel_bits": 10}),
    Target("range_decoder", 6, "tb.pixel_ctrl.test_decoder", {"lines": 13}),
    Target(
        "front_ends",
        24,
        "tb.pixel_ctrl.test_front_ends",
        _TILE,
        "dut.memory* dut.tile dut.tile.cells",
    ),
    Target("output_buffer", 6, "tb.pixel_ctrl.test_output_buffer", {"entries": 5, "bits": 11}),
    Target("event_pool", 12, "tb.pixel_ctrl.test_event_pool", {"form": "pixels"} | _POOL),
    Target("row_pool", 4, "tb.pixel_ctrl.test_event_pool", {"form": "rows"} | _POOL),
    Target("rate_table", 14, "tb.pixel_ctrl.test_rate_table", {"width": 512, "height": 256}),
    Target("array", 10, "tb.systolic.test_array", {"size": 3, "pipelined": False}),
    Target("requantiser", 14, "tb.systolic.test_requantiser", {}),
    Target("npu", 30, "tb.systolic.test_npu", {"array_size": 4}, _NPU),
    Target("rle_encoder", 14, "tb.rle.test_encoder", {"pixel_bits": 10}),
    Target("rle_decoder", 14, "tb.rle.test_decoder", {"pixel_bits": 10}),
    Target("differences", 6, "tb.rle.test_decoder", {"pixel_bits": 8, "delta": True}, "dut.steps"),
    Target("receiver", 10, "tb.link.test_receiver", {}),
    Target("transmitter", 10, "tb.link.test_transmitter", {}),
    Target("csi2", 8, "tb.link.test_csi2", {"sent": 0xFFFF - 9}),
    Target("uart", 6, "tb.link.test_uart", {"divisor": 10}),
    Target("pacer", 6, "tb.link.test_pacer", {}),
    Target("dvp", 20, "tb.dvp.test_source", _DVP),
    Target("uart_board", 6, "tb.boards.test_serial_sensor", {}, "dut"),
    Target("camera_board", 6, "tb.boards.test_camera_sensor", {}, "dut"),
    Target("usb_board", 10, "tb.boards.test_usb_sensor", {}, _USB),
    Target("boot", 4, "tb.control.test_boot", {}),
    Target("timing", 14, "tb.pixel_ctrl.test_timing", {}),
    Target("chip", 12, "tb.test_chip", {"dropped": NEAR_THE_END}, _CHIP),
    Target("camera", 20, "tb.test_camera", {"counted": NEAR_THE_END}, _CAMERA),
    Target("frame_receiver", 10, "tb.test_receiver", _RECEIVER, "dut dut.packets"),
    Target("registers", 8, "tb.control.test_registers", {}),
    Target("control", 24, "tb.test_sensor", {}, _CONTROL),
    Target(
        "centroid_sums",
        8,
        "tb.modes.centroid.test_sums",
        {"form": "columns", "width": 13, "height": 19},
    ),
    Target(
        "centroid_search",
        10,
        "tb.modes.centroid.test_search",
        {"width": 53, "height": 51, "grid": 27},
    ),
    Target("centroid_painter", 6, "tb.modes.centroid.test_painter", {"width": 160, "height": 100}),
    Target(
        "centroid",
        16,
        "tb.modes.centroid.test_feedback",
        {"width": 24, "height": 20},
        "dut dut.sums dut.levels* dut.divider",
    ),
    Target(
        "token_rings",
        10,
        "tb.modes.events.test_tile",
        {"width": 12, "height": 6, "group": 4, "banks": 2},
    ),
    Target(
        "events",
        8,
        "tb.modes.events.test_mode",
        {"width": 37, "height": 19, "group": 16},
        "dut.core.modes.events",
    ),
    Target(
        "imager",
        6,
        "tb.modes.image.test_readout",
        {"width": 37, "height": 9, "bits": 8},
        "dut.readout* dut.readout.scanner* %d",
    ),
    Target("overlap", 8, "tb.modes.image.test_overlap", {}, "dut.scanner"),
    Target("imager_top", 12, "tb.test_image_sensor", {}, _IMAGER_TOP),
    Target("events_top", 14, "tb.test_event_sensor", _EVENTS, "dut dut.packetiser dut.tile"),
    Target("row_scanner", 4, "tb.modes.image.test_scanner", {"rows": 9}),
    Target("isp", 16, "tb.modes.image.test_isp", {"width": 13, "height": 7, "bits": 10}),
    Target("code_sequencer", 8, "tb.modes.coded.test_sequencer", {"width": 70, "height": 9}),
    Target("huffman", 8, "tb.modes.coded.test_huffman", {}),
    Target(
        "coded", 10, "tb.modes.coded.test_mode", _CODED, "*.coded *.coded.sources *.coded.loop*"
    ),
]
