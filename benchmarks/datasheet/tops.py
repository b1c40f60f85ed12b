"""A short example of each top of docs/tops.md, on a sensor of eight pixels."""

from dataclasses import replace

import numpy as np

from benchmarks.datasheet.trace import Example, Pins, Values, level, levels, stream
from golden import link as framing
from golden.camera import Interrupt, camera_registers
from golden.config import Config
from golden.image_sensor import imager_registers
from golden.link.wire import Opcode
from golden.registers import register_table
from golden.sensor import Sensor as Model
from golden.timing import Phase
from hw.camera import Camera
from hw.chip import Chip
from hw.event_sensor import EventSensor
from hw.image_sensor import ImageSensor
from hw.lib.axi import AxiPorts
from hw.receiver import FrameReceiver
from hw.sensor import Sensor

_TINY = Config(width=4, height=2, pixel_bits=8, grid_width=2, grid_height=2, array_size=2)
SMALL = replace(_TINY, weight_bytes=256, activation_bytes=64, channels=32, output_bytes=16)
IMAGE = (0x10 * np.arange(1, 9)).astype(np.uint8).reshape(2, 4)


def link() -> Example:
    read = framing.frame(bytes([Opcode.READ, register_table(SMALL)["width"].address]))

    async def play(pins: Pins) -> None:
        await pins.step(tx_tready=1)
        await pins.send("rx", read)
        await pins.until("tx_tvalid")
        await pins.step(21)

    return Example(Sensor(SMALL), play, stream("rx", "ready") | stream("tx"))


async def _over_spi(pins: Pins, command: bytes) -> None:
    for bit in np.unpackbits(np.frombuffer(command, np.uint8)):
        await pins.step(cs_n=0, sclk=0, mosi=int(bit))
        await pins.step(sclk=1)


def chip() -> Example:
    top = Chip(SMALL)
    write = framing.write_command(register_table(top.config)["exposure"].address, 1000)

    async def play(pins: Pins) -> None:
        await pins.step(8, cs_n=1, tx_tready=1)
        await _over_spi(pins, write + bytes(2))
        await pins.step(20, sclk=0, cs_n=1)
        pins.cycles.clear()
        await pins.step()
        await pins.step(2, trigger=1)
        pins.set(trigger=0)
        await pins.until("tx_tvalid")
        await pins.step()

    rows = levels("trigger", "strobe") | {f"phase.{p.line}": level("phase", p) for p in Phase}
    rows["any of rows"] = lambda values: bool(values["rows"])
    return Example(AxiPorts(top), play, rows | levels("tx_tvalid"), context=0)


def camera() -> Example:
    enable = 4 * camera_registers(SMALL)["interrupt_enable"].address

    async def play(pins: Pins) -> None:
        await pins.step(tx_tready=1, axi_bready=1, axi_wstrb=15)
        pins.set(axi_awvalid=1, axi_wvalid=1, axi_awaddr=enable, axi_wdata=Interrupt.PACKET)
        await pins.until("axi_awready")
        await pins.step()
        pins.set(axi_awvalid=0, axi_wvalid=0)
        for index, value in enumerate(IMAGE.tobytes()):
            pins.set(video_tuser=index == 0, video_tlast=index % 4 == 3)
            await pins.step(video_tvalid=1, video_tdata=value)
        pins.set(video_tvalid=0, video_tlast=0)
        await pins.until("irq")
        await pins.step()

    rows = levels("axi_awvalid", "axi_awready", "axi_bvalid") | stream("video", "user", "last")
    return Example(Camera(SMALL), play, rows | levels("tx_tvalid", "tx_tlast", "irq"), context=1)


def receiver() -> Example:
    model, table = Model(SMALL), register_table(SMALL)
    settings = {"fixed_roi": 1, "roi_x0": 1, "fixed_theta": 1, "theta": 4}
    for name, setting in settings.items():
        model.feed(framing.write_command(table[name].address, setting))
    packet = model.feed(framing.frame(bytes([Opcode.FRAME8]) + IMAGE.tobytes()))

    async def play(pins: Pins) -> None:
        await pins.step(pixels_tready=1)
        await pins.send("rx", packet)
        while not (pins["pixels_tvalid"] and pins["pixels_tlast"]):
            await pins.step()
        await pins.step(2)

    def value(values: Values) -> str | None:
        word = values["pixels_tdata"]
        text = f"{word & 0xFF:02X}" if word >> 15 & 1 else "skip"
        return text if values["pixels_tvalid"] else None

    def place(values: Values) -> str | None:
        word = values["pixels_tdata"]
        return f"{word >> 16 & 0xFFFF}, {word >> 32}" if values["pixels_tvalid"] else None

    rows = stream("rx", "ready") | levels("pixels_tvalid", "pixels_tlast", "pixels_tuser")
    rows |= {"pixels_tdata": value, "its x, y": place}
    return Example(AxiPorts(FrameReceiver(SMALL)), play, rows, context=5)


def imager() -> Example:
    start = framing.write_command(imager_registers(SMALL)["running"].address, 1)

    async def play(pins: Pins) -> None:
        await pins.step(8, cs_n=1, video_tready=1)
        await _over_spi(pins, start)
        pins.cycles.clear()
        for _ in range(3):
            await pins.until("video_tvalid")
            await pins.until("video_tvalid", 0)
        await pins.step()

    lines = ("row_reset", "row_transfer", "row_select")
    rows = {f"{name}[{row}]": level(name, row) for row in range(SMALL.height) for name in lines}
    return Example(ImageSensor(SMALL), play, rows | levels("video_tvalid"), context=0)


def events() -> Example:
    async def play(pins: Pins) -> None:
        await pins.step(4, cs_n=1, tx_tready=1)
        pins.cycles.clear()
        await pins.step()
        await pins.step(changed=0x02, rose=0x02)
        await pins.step(changed=0, rose=0)
        pins.set(changed=0x04)
        await pins.until("accepted", 0x04)
        await pins.step()
        await pins.step(2, changed=0)

    rows = {f"{name}[{x}]": level(name, x) for x in (1, 2) for name in ("changed", "accepted")}
    top = AxiPorts(EventSensor(replace(SMALL, width=8), banks=1))
    return Example(top, play, rows | levels("tx_tvalid"))
