"""What `make mutate` mutates: how many mutants, in which modules, against which bench."""

from typing import NamedTuple


class Target(NamedTuple):
    name: str
    count: int
    bench: str
    parameters: dict
    modules: str = ""
    """A Yosys selection; all of the block if empty."""


_TILE = {"width": 5, "height": 3, "pixel_bits": 8}
_CONTROL = "dut dut.parser dut.registers dut.sequencer dut.packetiser dut.calibrator dut.output*"

TARGETS = [
    Target("pixel_cell", 10, "tb.pixel_ctrl.test_cell", {"pixel_bits": 10}),
    Target("range_decoder", 6, "tb.pixel_ctrl.test_decoder", {"lines": 13}),
    Target("front_ends", 24, "tb.pixel_ctrl.test_front_ends", _TILE, "dut.memory* dut.tile"),
    Target("output_buffer", 6, "tb.pixel_ctrl.test_output_buffer", {"entries": 5, "bits": 11}),
    Target("event_pool", 12, "tb.pixel_ctrl.test_event_pool", {"width": 70, "height": 35}),
    Target("rate_table", 14, "tb.pixel_ctrl.test_rate_table", {}),
    Target("array", 10, "tb.systolic.test_array", {"size": 3, "pipelined": False}),
    Target("requantiser", 14, "tb.systolic.test_requantiser", {}),
    Target("npu", 30, "tb.systolic.test_npu", {"array_size": 4}, "* dut.engine.array* %d"),
    Target("rle_encoder", 14, "tb.rle.test_encoder", {"pixel_bits": 10}),
    Target("rle_decoder", 14, "tb.rle.test_decoder", {"pixel_bits": 10}),
    Target("receiver", 10, "tb.link.test_receiver", {}),
    Target("transmitter", 10, "tb.link.test_transmitter", {}),
    Target("csi2", 8, "tb.link.test_csi2", {}),
    Target("uart", 6, "tb.link.test_uart", {"divisor": 10}),
    Target("control", 32, "tb.test_sensor", {}, _CONTROL),
]
