"""The blocks that are written beside the link top, each as IP by itself."""

from collections.abc import Callable

from amaranth.lib import wiring

from golden.config import Config
from golden.modes.coded.formats import LANES, mask_bytes
from hw.link.csi2 import Csi2Packetiser
from hw.link.receiver import Deframer
from hw.link.transmitter import Transmitter
from hw.modes.centroid.divider import Divider
from hw.modes.centroid.sums import ColumnParallelSums, SerialSums
from hw.modes.centroid.threshold import AdaptiveThreshold
from hw.modes.coded.adcs import Decimator, ExposureLoop
from hw.modes.coded.huffman import HuffmanDecoder
from hw.modes.coded.patterns import PatternGenerator
from hw.modes.coded.processor import MaskProcessor
from hw.modes.coded.sequencer import CodeSequencer
from hw.modes.events.tile import EventTile
from hw.modes.image.isp import Isp
from hw.modes.image.readout import ColumnReadout
from hw.pixel_ctrl.adc import RampCounter
from hw.pixel_ctrl.cell import PixelCell
from hw.pixel_ctrl.decoder import RangeDecoder
from hw.pixel_ctrl.event_pool import EventPool
from hw.pixel_ctrl.frame_memory import FrameMemoryFrontEnd
from hw.pixel_ctrl.output_buffer import OutputBuffer
from hw.pixel_ctrl.rate_table import RateTable
from hw.rle.decoder import RleDecoder
from hw.rle.encoder import RleEncoder
from hw.systolic.array import array_for
from hw.systolic.npu import Npu

Blocks = dict[str, Callable[[], wiring.Component]]


def blocks(config: Config) -> Blocks:
    bits = config.pixel_bits
    return {
        "front_end": lambda: FrameMemoryFrontEnd(config),
        "event_pool": lambda: EventPool(config),
        "rate_table": lambda: RateTable(config),
        "pixel_cell": lambda: PixelCell(pixel_bits=bits),
        "ramp_counter": lambda: RampCounter(bits=bits),
        "row_decoder": lambda: RangeDecoder(lines=config.height),
        "column_decoder": lambda: RangeDecoder(lines=config.width),
        "output_buffer": lambda: OutputBuffer(entries=config.height, bits=bits + 1),
        "npu": lambda: Npu(config),
        "systolic_array": lambda: array_for(config),
        "rle_encoder": lambda: RleEncoder(pixel_bits=bits, delta=config.delta),
        "rle_decoder": lambda: RleDecoder(
            pixel_bits=bits, max_length=config.pixels, delta=config.delta
        ),
        "receiver": Deframer,
        "transmitter": Transmitter,
        "csi2_packetiser": Csi2Packetiser,
    } | {
        name: make
        for option in config.options
        for name, make in _mode_blocks(config)[option].items()
    }


def _mode_blocks(config: Config) -> dict[str, Blocks]:
    size = {"width": config.width, "height": config.height}
    return {
        "centroid": {
            "column_sums": lambda: ColumnParallelSums(config),
            "serial_sums": lambda: SerialSums(config),
            "divider": lambda: Divider(config),
            "adaptive_threshold": lambda: AdaptiveThreshold(config),
        },
        "events": {
            "event_tile": lambda: EventTile(width=16, height=16, value_bits=config.pixel_bits)
        },
        "isp": {"column_readout": lambda: ColumnReadout(config), "isp": lambda: Isp(config)},
        "coded": {
            "pattern_generator": lambda: PatternGenerator(**size),
            "huffman_decoder": lambda: HuffmanDecoder(length=mask_bytes(config)),
            "code_sequencer": lambda: CodeSequencer(**size),
            "exposure_loop": lambda: ExposureLoop(words=mask_bytes(config) // 4),
            "decimator": lambda: Decimator(lanes=LANES),
        },
        "riscv": {"mask_processor": lambda: MaskProcessor(**size)},
    }
