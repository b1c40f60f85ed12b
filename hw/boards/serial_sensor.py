"""All of a UART board that lies between its PLL and its pins."""

from typing import Any

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from golden.config import Config
from hw.boards.board import Board
from hw.boards.camera_sensor import CameraSensor
from hw.boards.status import activity
from hw.dvp.source import DVP
from hw.lib.ram import StreamFifo
from hw.link.pacer import Pacer
from hw.link.uart import UartReceiver, UartTransmitter
from hw.sensor import Sensor


class SerialSensor(wiring.Component):
    """The sensor behind a UART of ``divisor`` clocks a bit. A ``camera`` may supply the frames.

    There is no CTS. While the sensor works on a frame, ``link_buffer`` bytes can wait, and the host
    must send no more. Further bytes are lost. That, or a framing error, sets ``fault`` until reset.
    In the other direction, the host may pace the sensor with grants.
    """

    def __init__(
        self,
        config: Config,
        *,
        divisor: int,
        gate_clock: bool = False,
        camera: CameraSensor | None = None,
    ) -> None:
        self.config, self.divisor, self.gate_clock = config, divisor, gate_clock
        self._camera = camera
        super().__init__(
            {
                "uart_rx": In(1, init=1),
                "uart_tx": Out(1, init=1),
                "activity": Out(1),
                "fault": Out(1),
            }
            | ({"dvp": Out(DVP)} if camera else {})
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        sensor = self._camera or Sensor(self.config, gate_clock=self.gate_clock)
        m.submodules.sensor = sensor
        if self._camera:
            connect(m, sensor.dvp, flipped(self.dvp))
        m.submodules.uart_in = receiver = UartReceiver(divisor=self.divisor)
        m.submodules.uart_out = transmitter = UartTransmitter(divisor=self.divisor)
        m.submodules.pacer = pacer = Pacer()
        connect(m, receiver.data, pacer.rx)
        if self.config.link_buffer:
            m.submodules.buffer = buffer = StreamFifo(8, depth=self.config.link_buffer)
            connect(m, pacer.commands, buffer.i)
            connect(m, buffer.o, sensor.rx)
        else:
            connect(m, pacer.commands, sensor.rx)
        connect(m, sensor.tx, pacer.packets)
        connect(m, pacer.tx, transmitter.data)
        m.d.comb += [
            receiver.line.eq(self.uart_rx),
            self.uart_tx.eq(transmitter.line),
            self.activity.eq(activity(m, sensor.tx)),
        ]
        with m.If(receiver.error):
            m.d.sync += self.fault.eq(1)
        return m


def serial_sensor(board: Board, config: Config, *, gate_clock: bool = False) -> SerialSensor:
    camera = None
    if board.camera:
        camera = CameraSensor(
            config, board.camera, clock_hz=board.clock_hz, boot=board.boot, gate_clock=gate_clock
        )
    return SerialSensor(config, divisor=board.divisor, gate_clock=gate_clock, camera=camera)


def attach(m: Module, platform: Any, config: Config, board: Board, *leds: Any) -> None:
    """Add the sensor to a board's top, on the platform's UART and up to two LEDs, green first."""
    uart = platform.request("uart")
    m.submodules.core = core = serial_sensor(board, config)
    if board.camera and board.camera_header:
        board.camera_header.connect(m, platform, core.dvp)
    m.d.comb += [core.uart_rx.eq(uart.rx.i), uart.tx.o.eq(core.uart_tx)]
    m.d.comb += [led.eq(on) for led, on in zip(leds, (core.activity, core.fault), strict=False)]
