"""Inputs that several benches and tests share."""

from dataclasses import replace

import numpy as np

from golden import link
from golden.config import Config
from golden.link.wire import Opcode
from golden.registers import register_table
from golden.roi import Roi
from golden.systolic.isa import Operation
from golden.systolic.program import Layer, Program


def small_config(width=20, height=14, **changes):
    """A sensor that simulates quickly. At its default size a column of cells is off the sensor."""
    sizes = {"grid_width": 6, "grid_height": 4, "array_size": 4, "channels": 64, "output_bytes": 64}
    sizes |= {"weight_bytes": 8192, "activation_bytes": 4096, "watchdog_cycles": 20_000}
    return Config(width=width, height=height, **sizes | changes)


def random_roi(rng, config):
    (x0, x1), (y0, y1) = (
        sorted(rng.integers(n, size=2).tolist()) for n in (config.width, config.height)
    )
    return Roi(x0, y0, x1, y1)


def corner_rois(config):
    right, bottom = config.width - 1, config.height - 1
    corners = [Roi(0, 0, 0, 0), Roi(right, bottom, right, bottom)]
    return [Roi.whole(config), *corners, Roi(0, bottom, right, bottom), Roi(1, 0, 1, bottom)]


def next_scene(rng, previous, sigma, bits):
    """A picture in which many pixels change by exactly σ, or one code more, either way."""
    change = rng.choice([0, sigma, -sigma, sigma + 1, -sigma - 1, 9999, -9999], previous.shape)
    scene = np.clip(previous + change, 0, (1 << bits) - 1)
    fresh = rng.random(previous.shape) < 0.3
    return np.where(fresh, rng.integers(1 << bits, size=previous.shape), scene).astype(np.uint16)


def random_layer(rng, inputs, outputs, kernel, **options):
    """Scaled so that the outputs spread over their range and few of them saturate."""
    weights = rng.integers(-128, 128, (outputs, inputs, *kernel))
    spread = 74 * 60 * np.sqrt(weights[0].size)
    fraction, exponent = np.frexp(rng.uniform(30, 70, outputs) / spread)
    defaults = {
        "bias": rng.integers(-spread, spread, outputs) // 2,
        "multiplier": (fraction * 2**16).astype(int),
        "shift": 16 - exponent,
        "zero_point": int(rng.integers(-20, 20)),
        "relu": bool(rng.integers(2)),
        "pad_value": int(rng.integers(-128, 128)),
    }
    return Layer(weights=weights, **defaults | options)


def channelwise_layer(rng, channels, kernel, operation, **options):
    layer = random_layer(rng, 1, channels, kernel, **options)
    if not operation.pools:
        return replace(layer, operation=operation)
    gain = 2**15 // (np.sqrt(layer.weights[0].size) if operation is Operation.SUM else 1)
    ones = np.ones(channels, int)
    scaling = {
        "bias": rng.integers(-20, 20, channels),
        "multiplier": int(gain) * ones,
        "shift": 15 * ones,
    }
    return replace(layer, weights=np.ones_like(layer.weights), operation=operation, **scaling)


def random_program(rng, config, convolutions=3, most_channels=11):
    """Convolutions and two fully connected layers, of sizes that mostly do not suit the array."""
    layers, shape = [], (2, config.grid_height, config.grid_width)
    for _ in range(convolutions):
        padding = tuple(rng.integers(3, size=4).tolist())
        room = shape[1] + padding[0] + padding[2], shape[2] + padding[1] + padding[3]
        kernel = [int(rng.integers(1, min(side, 3) + 1)) for side in room]
        outputs, stride = int(rng.integers(1, most_channels + 1)), int(rng.choice([1, 2, 2, 3]))
        layers.append(random_layer(rng, shape[0], outputs, kernel, stride=stride, padding=padding))
        shape = layers[-1].output_shape(shape)
    layers.append(random_layer(rng, shape[0], 5, shape[1:]))
    layers.append(box_layer(rng, 5, (1, 1), config))
    return Program(
        grid_width=config.grid_width, grid_height=config.grid_height, layers=tuple(layers)
    )


def box_layer(rng, inputs, kernel, config):
    """A last layer whose boxes mostly fall on the grid, in either order."""
    layer = random_layer(
        rng, inputs, 4, kernel, relu=False, zero_point=2 * config.grid_height - 128
    )
    return Layer(**vars(layer) | {"shift": layer.shift + 3})


def box_program(rng, config):
    """The smallest program that gives an ROI: one layer over the whole grid."""
    layer = box_layer(rng, 2, (config.grid_height, config.grid_width), config)
    return Program(grid_width=config.grid_width, grid_height=config.grid_height, layers=(layer,))


def command(opcode, body=b""):
    return link.frame(bytes([opcode]) + bytes(body))


def write(config, **settings):
    table = register_table(config)
    return [link.write_command(table[name].address, value) for name, value in settings.items()]


def read(config, name):
    return command(Opcode.READ, [register_table(config)[name].address])


def frame(image):
    wide = image.dtype != np.uint8
    return command(
        Opcode.FRAME16 if wide else Opcode.FRAME8, image.astype("<u2" if wide else "u1").tobytes()
    )


def received(packet, damaged=False):
    """A frame packet as the receiver gives it."""
    values, mask = packet.image()
    roi = packet.roi
    pixels = [
        {"value": int(values[y, x]), "sampled": int(mask[y, x]), "x": x, "y": y}
        | {"damaged": 0, "last": 0}
        for x in range(roi.x0, roi.x1 + 1)
        for y in range(roi.y0, roi.y1 + 1)
    ]
    pixels[-1] |= {"damaged": int(damaged), "last": 1}
    return pixels
