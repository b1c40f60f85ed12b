"""Between a program and its binary in the memories of one build.

Channels are cut into tiles of ``array_size``. An activation word is one pixel of one tile, and a
map is stored tile after tile, row after row. A weight word is one row of the array.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from golden.config import Config
from golden.link.records import pack, unpack
from golden.systolic import isa
from golden.systolic.program import Layer, Program, ProgramError, Shape


def assemble(program: Program, config: Config) -> bytes:
    """The body of the LOAD command. Raises :class:`ProgramError` if the program does not fit."""
    if (program.grid_width, program.grid_height) != (config.grid_width, config.grid_height):
        raise ProgramError(
            f"the program reads a {program.grid_width}x{program.grid_height} grid and the "
            f"sensor makes a {config.grid_width}x{config.grid_height} one"
        )
    if program.needs_pooling and not config.pooling:
        raise ProgramError(
            "the program has pooling or depthwise layers, and this build of the sensor has none; "
            "build its bitstream again"
        )
    size = config.array_size
    channels = b"".join(_channel_records(layer, size) for layer in program.layers)
    weights = b"".join(_weight_words(layer, size) for layer in program.layers)
    _check_fits(len(channels) // isa.CHANNEL.itemsize, "channels", config)
    _check_fits(len(weights), "weight_bytes", config)
    _check_fits(cycle_bound(program, config), "watchdog_cycles", config)
    places = zip(
        program.layers, pairwise(program.shapes), pairwise(_bases(program, config)), strict=True
    )
    descriptors = b"".join(
        _descriptor(layer, shapes, bases, size, last=index == len(program.layers) - 1)
        for index, (layer, shapes, bases) in enumerate(places)
    )
    head = descriptors.ljust(isa.CHANNELS_OFFSET, b"\0") + channels
    return head.ljust(isa.weights_offset(config), b"\0") + weights


def fitted(program: Program, config: Config) -> Config:
    """The build with the smallest memories that hold this program."""
    size = config.array_size
    channels = sum(_tiles(len(layer.weights), size) * size for layer in program.layers)
    return replace(
        config,
        channels=max(1 << (channels - 1).bit_length(), 32),
        weight_bytes=sum(len(_weight_words(layer, size)) for layer in program.layers),
        activation_bytes=max(_activation_words(program, size), 2) * size,
    )


def cycle_bound(program: Program, config: Config) -> int:
    """No inference takes more cycles than this. The RTL's counter gives the exact figure."""
    size = config.array_size
    latency = 2 * size + 24
    cycles = 0
    for layer, (_, rows, columns) in zip(program.layers, program.shapes[1:], strict=True):
        outputs, inputs, *kernel = layer.weights.shape
        passes = _tiles(inputs, size) * kernel[0] * kernel[1]
        step = _block_rows(rows, columns)
        draining = size * step * columns + latency
        for row in range(0, rows, step):
            streaming = max(min(step, rows - row) * columns, size, isa.SHORTEST_PASS)
            cycles += _tiles(outputs, size) * max(passes * streaming, draining)
        cycles += isa.DESCRIPTOR_BYTES + draining
    return cycles


def traffic(program: Program, config: Config) -> tuple[int, int]:
    """Bytes read and written in one inference: in the buffers, and in the accumulators."""
    size, buffers, accumulators = config.array_size, 0, 0
    for layer, (outputs, rows, columns) in zip(program.layers, program.shapes[1:], strict=True):
        _, inputs, *kernel = layer.weights.shape
        passes = _tiles(outputs, size) * _tiles(inputs, size) * kernel[0] * kernel[1]
        blocks = _tiles(rows, _block_rows(rows, columns))
        results = _tiles(outputs, size) * size * rows * columns
        buffers += passes * size * (rows * columns + blocks * size)
        buffers += results * (1 + isa.CHANNEL.itemsize)
        accumulators += 2 * 4 * (passes * size * rows * columns + results)
    return buffers, accumulators


def disassemble(binary: bytes, config: Config) -> Program:
    """The program in a binary. Any binary that :func:`assemble` would not make is refused."""
    try:
        program = Program(
            grid_width=config.grid_width,
            grid_height=config.grid_height,
            layers=tuple(_read_layers(binary, config)),
        )
        if assemble(program, config) == binary:
            return program
    except ValueError as error:
        raise ProgramError(f"the binary is not a valid program: {error}") from None
    raise ProgramError("the binary is not a valid program: its fields contradict each other")


def _tiles(channels: int, size: int) -> int:
    return -(-channels // size)


def _block_rows(rows: int, columns: int) -> int:
    """As few blocks as the accumulators allow, of as even a height as possible."""
    return _tiles(rows, _tiles(rows, isa.BLOCK_PIXELS // columns))


def _check_fits(needed: int, parameter: str, config: Config) -> None:
    if needed > (available := getattr(config, parameter)):
        raise ProgramError(
            f"the program needs {parameter} of {needed} and the sensor has {available}; "
            f"make the network smaller or raise {parameter}"
        )


def _map_words(program: Program, size: int) -> list[int]:
    return [_tiles(channels, size) * h * w for channels, h, w in program.shapes[1:]]


def _activation_words(program: Program, size: int) -> int:
    return max(a + b for a, b in pairwise([0, *_map_words(program, size)]))


def _bases(program: Program, config: Config) -> list[int]:
    """Where each map starts. The input has a memory of its own; outputs take turns at the two
    ends of the activation memory."""
    size = config.array_size
    words = _map_words(program, size)
    _check_fits(_activation_words(program, size) * size, "activation_bytes", config)
    return [0] + [config.activation_words - n if i % 2 else 0 for i, n in enumerate(words)]


def _descriptor(
    layer: Layer, shapes: tuple[Shape, Shape], bases: tuple[int, int], size: int, *, last: bool
) -> bytes:
    (_, in_height, in_width), (outputs, out_height, out_width) = shapes
    top, left, _, _ = layer.padding
    block_rows = _block_rows(out_height, out_width)
    return pack(
        isa.DESCRIPTOR,
        origin=(bases[0] - top * in_width - left) % 2**16,
        plane=in_width * in_height,
        row_step=layer.stride * in_width,
        block_step=block_rows * layer.stride * in_width,
        out_base=bases[1],
        in_tiles=_tiles(layer.weights.shape[1], size),
        out_tiles=_tiles(outputs, size),
        in_width=in_width,
        in_height=in_height,
        out_width=out_width,
        out_height=out_height,
        kernel_width=layer.weights.shape[3],
        kernel_height=layer.weights.shape[2],
        stride=layer.stride,
        pad_left=left,
        pad_top=top,
        pad_value=layer.pad_value,
        zero_point=layer.zero_point,
        relu=layer.relu,
        block_rows=block_rows,
        block_drop=block_rows * layer.stride % 2**8,
        last=last,
        operation=layer.operation,
    ).ljust(isa.DESCRIPTOR_BYTES, b"\0")


def _channel_records(layer: Layer, size: int) -> bytes:
    count = len(layer.weights)
    records = np.zeros(_tiles(count, size) * size, isa.CHANNEL)
    for name in ("bias", "multiplier", "shift"):
        records[name][:count] = getattr(layer, name)
    return records.tobytes()


def _weight_words(layer: Layer, size: int) -> bytes:
    """In the order of use: output tile, input tile, kernel row, kernel column, array row.

    A depthwise layer has a diagonal matrix for each tile and tap, and a pooling one only one.
    """
    outputs, inputs, *kernel = layer.weights.shape
    identity = np.eye(size, dtype=np.int8)
    if layer.operation.pools:
        return identity.tobytes()
    if layer.operation is isa.Operation.DEPTHWISE:
        padded = np.pad(layer.weights[:, 0], ((0, -outputs % size), (0, 0), (0, 0)))
        diagonals = padded.reshape(-1, size, *kernel).transpose(0, 2, 3, 1)
        return (diagonals[..., None] * identity).astype(np.int8).tobytes()
    padded = np.pad(layer.weights, ((0, -outputs % size), (0, -inputs % size), (0, 0), (0, 0)))
    tiled = padded.reshape(-1, size, _tiles(inputs, size), size, *kernel)
    return tiled.transpose(0, 2, 4, 5, 3, 1).astype(np.int8).tobytes()


def _read_layers(binary: bytes, config: Config) -> list[Layer]:
    size = config.array_size
    records = np.frombuffer(binary, isa.CHANNEL, config.channels, isa.CHANNELS_OFFSET)
    words = np.frombuffer(binary, np.int8, offset=isa.weights_offset(config))
    layers: list[Layer] = []
    for start in range(0, isa.CHANNELS_OFFSET, isa.DESCRIPTOR_BYTES):
        d = unpack(isa.DESCRIPTOR, binary[start:])
        kernel = d["kernel_height"], d["kernel_width"]
        outputs, operation = d["out_tiles"] * size, isa.Operation(d["operation"])
        if outputs > len(records):  # Checked first, since a pooling layer's weights could be huge.
            raise ValueError("it has more channels than the sensor")
        tiles = d["out_tiles"], d["in_tiles"], *kernel
        mine, words = np.split(words, [size * size * (1 if operation.pools else np.prod(tiles))])
        given = len(layers[-1].weights) if layers else isa.INPUT_CHANNELS
        if operation.pools:
            weights = np.ones((min(outputs, given), 1, *kernel), np.int8)
        elif operation is isa.Operation.DEPTHWISE:
            diagonals = mine.reshape(*tiles, size, size).diagonal(axis1=4, axis2=5)
            weights = diagonals.transpose(0, 4, 1, 2, 3).reshape(outputs, 1, *kernel)
        else:
            tiled = mine.reshape(*tiles, size, size).transpose(0, 5, 1, 4, 2, 3)
            weights = tiled.reshape(outputs, -1, *kernel)[:, :given]
        channels, records = np.split(records, [outputs])
        used = slice(given if operation else None)
        bottom = (d["out_height"] - 1) * d["stride"] + kernel[0] - d["in_height"] - d["pad_top"]
        right = (d["out_width"] - 1) * d["stride"] + kernel[1] - d["in_width"] - d["pad_left"]
        layers.append(
            Layer(
                weights=weights[used],
                bias=channels["bias"][used],
                multiplier=channels["multiplier"][used],
                shift=channels["shift"][used],
                zero_point=d["zero_point"],
                relu=bool(d["relu"]),
                stride=d["stride"],
                padding=(d["pad_top"], d["pad_left"], max(bottom, 0), max(right, 0)),
                pad_value=d["pad_value"],
                operation=operation,
            )
        )
        if d["last"]:
            break
    return _without_spare_channels(layers)


def _without_spare_channels(layers: list[Layer]) -> list[Layer]:
    """Trims the last convolution, and the layers after it, to four channels."""
    for index in reversed(range(len(layers))):
        layer, each = layers[index], ("weights", "bias", "multiplier", "shift")
        layers[index] = replace(layer, **{name: getattr(layer, name)[:4] for name in each})
        if not layer.operation:
            break
    return layers
