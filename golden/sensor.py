"""The whole sensor: command bytes in, packet bytes out."""

from functools import partial
from typing import Any

import numpy as np

from golden import link
from golden.config import Config
from golden.link import wire
from golden.link.packet import FramePacket, Packet, Reply
from golden.link.records import unpack
from golden.link.wire import Mode, Opcode, RoiSource, Status
from golden.modes.base import Capture, ModeModel, model_of
from golden.modes.table import built, mode_bodies
from golden.pixel_ctrl import sampling
from golden.pixel_ctrl.events import eventify, pool, stride_of, strided
from golden.pixel_ctrl.power_up import PowerUp, hashed
from golden.registers import THETAS, Access, register_table
from golden.rle import Codes, Mask
from golden.roi import Roi
from golden.systolic import isa, npu
from golden.systolic.assembler import disassemble
from golden.systolic.program import Program


class Sensor:
    """Answers every command with the bytes that the RTL must send.

    It has no clock, so the cycle counters read 0. A LOAD whose CRC is right and whose binary is
    not a valid program raises ``ProgramError``: the RTL would give some legal, meaningless ROI.
    A mask program that traps raises ``Trap`` likewise.
    """

    def __init__(self, config: Config, power_up: PowerUp = hashed) -> None:
        self.config = config
        self._power_up = power_up
        self._splitter = link.Splitter()
        self._table = {r.address: r for r in register_table(config).values()}
        self._registers = {r.name: r.reset for r in self._table.values()}
        self._lengths: dict[Any, range | tuple[int, ...]] = {
            Opcode.WRITE: (wire.WRITE_BODY.itemsize,),
            Opcode.READ: (1,),
            Opcode.LOAD: isa.load_sizes(config),
            Opcode.FEEDBACK: (0, config.cells),
            Opcode.FRAME8: (config.pixels,),
            Opcode.FRAME16: (2 * config.pixels,),
            Opcode.CALIBRATE: (0,),
        }
        self._lengths.update(mode_bodies(config))
        self._frame_modes: dict[int | None, ModeModel] = {}
        self._command_modes: dict[int, ModeModel] = {}
        for name, interface in built(config).items():
            model = model_of(name)(config, self._registers)
            self._frame_modes[interface.number] = model
            self._command_modes.update(dict.fromkeys(interface.bodies(config), model))
        self._previous: Codes | None = None
        self._held_stride = 1
        self._program: Program | None = None
        self._feedback = np.zeros((config.grid_height, config.grid_width), np.int8)
        self._feedback_left = 0
        self._predicted = Roi.whole(config)
        self._reuses_left = 0
        self.inference: tuple[Program, npu.Activations, npu.Activations] | None = None
        """What the NPU was last given: its program, the pooled events and the feedback."""

    def feed(self, data: bytes) -> bytes:
        """Take any number of command bytes; give a packet for each command they complete."""
        return b"".join(self._answer(coded).to_bytes() for coded in self._splitter.feed(data))

    def _answer(self, coded: bytes) -> Reply | Packet:
        opcode = link.first_byte(coded)
        try:
            body = link.unframe(coded)[1:]
        except link.DamagedPacket:
            return self._refuse(opcode, Status.DAMAGED)
        if opcode not in self._lengths:
            return self._refuse(opcode, Status.BAD_OPCODE)
        if len(body) not in self._lengths[opcode]:
            return self._refuse(opcode, Status.BAD_LENGTH)

        match opcode:
            case Opcode.WRITE:
                return Reply(opcode, self._write(**unpack(wire.WRITE_BODY, body)))
            case Opcode.READ:
                if body[0] not in self._table:
                    return Reply(opcode, Status.BAD_REGISTER)
                return Reply(opcode, Status.OK, self._registers[self._table[body[0]].name])
            case Opcode.LOAD:
                self._program = disassemble(body, self.config)
                self._registers["has_program"] = 1
            case Opcode.FEEDBACK:
                self._feed_back(body)
            case Opcode.CALIBRATE:
                seed, frame = self._registers["seed"], self._registers["frame"]
                rates = sampling.calibrate(self._power_up, seed, frame, self.config)
                self._registers |= {f"rate_{theta}": rate for theta, rate in enumerate(rates)}
            case Opcode.FRAME8:
                codes = np.frombuffer(body, np.uint8).astype(np.uint16)
                return self._capture(codes << self.config.pixel_bits - 8)
            case Opcode.FRAME16:
                return self._capture(np.frombuffer(body, "<u2") & (1 << self.config.pixel_bits) - 1)
            case _:
                answer = self._command_modes[opcode].command(opcode, body)
                return Reply(opcode, answer) if isinstance(answer, Status) else answer
        return Reply(opcode, Status.OK)

    def _refuse(self, opcode: int, status: Status) -> Reply:
        """A command with a bad CRC has already overwritten the old data, so that is dropped."""
        if opcode == Opcode.LOAD:
            self._program, self._registers["has_program"] = None, 0
        elif opcode == Opcode.FEEDBACK:
            self._feedback_left = 0
        elif opcode in (Opcode.FRAME8, Opcode.FRAME16):
            self._previous = None
        elif opcode in self._command_modes:
            self._command_modes[opcode].refuse(opcode)
        return Reply(opcode, status)

    def _write(self, address: int, value: int) -> Status:
        register = self._table.get(address)
        if register is None or register.access is not Access.SETTING:
            return Status.BAD_REGISTER
        if value >> register.bits:
            return Status.BAD_VALUE
        self._registers[register.name] = value
        return Status.OK

    def _capture(self, codes: Codes) -> Packet:
        config, registers = self.config, self._registers
        image = codes.reshape(config.height, config.width)
        previous = image if self._previous is None else self._previous
        events = eventify(previous, image, registers["sigma"])
        reuses_left, self._reuses_left = self._reuses_left, 0
        fed, self._feedback_left = self._feedback_left > 0, max(self._feedback_left - 1, 0)
        sample = partial(self._sample, image, strided(events, self._held_stride), fed, reuses_left)
        if mode := self._frame_modes.get(registers.get("mode", Mode.SPARSE)):
            packet = mode.frame(Capture(image, events, image > previous, sample, self._feed_back))
        else:
            packet = sample()
        self._previous, self._held_stride = image, stride_of(registers.get("event_stride", 1))
        registers["frame"] = (registers["frame"] + 1) % 2**32
        return packet

    def _feed_back(self, cells: bytes) -> None:
        self._feedback_left = self._registers["feedback_life"] if cells else 0
        if cells:
            self._feedback = np.frombuffer(cells, np.int8).reshape(self._feedback.shape)

    def _sample(self, image: Codes, events: Mask, fed: bool, reuses_left: int) -> FramePacket:
        config, registers = self.config, self._registers
        source, roi = self._choose_roi(events, fed, reuses_left)
        if source is RoiSource.IMAGING:
            theta, rice, mask = 0, wire.RAW, np.ones((roi.width, roi.height), bool)
        else:
            theta = self._choose_theta(roi)
            rice = wire.RICE_FOR_THETA[theta]
            power_up = self._power_up(registers["seed"], registers["frame"], roi)
            mask = sampling.is_sampled(power_up, theta)
        return FramePacket(
            frame=registers["frame"],
            width=config.width,
            height=config.height,
            pixel_bits=config.pixel_bits,
            source=source,
            roi=roi,
            theta=theta,
            rice=rice,
            events=int(np.count_nonzero(events)),
            mask=mask.ravel(),
            values=image[roi.slices].T[mask],
            differences=registers.get("differences", 0),
        )

    def _choose_roi(self, events: Mask, fed: bool, reuses_left: int) -> tuple[RoiSource, Roi]:
        config, registers = self.config, self._registers
        if registers["imaging"]:
            return RoiSource.IMAGING, Roi.whole(config)
        if registers["fixed_roi"]:
            fixed = Roi(*(registers[f"roi_{corner}"] for corner in Roi._fields))
            usable = fixed == fixed.legal(config)
            return (RoiSource.FIXED, fixed) if usable else (RoiSource.WHOLE, Roi.whole(config))
        if self._program is None or not fed:
            return RoiSource.WHOLE, Roi.whole(config)
        if reuses_left:
            self._reuses_left = reuses_left - 1
            return RoiSource.REUSED, self._predicted
        self.inference = self._program, pool(events, config, self._held_stride), self._feedback
        self._predicted = npu.to_roi(npu.infer(*self.inference), config)
        self._reuses_left = max(registers["reuse"] - 1, 0)
        return RoiSource.NETWORK, self._predicted

    def _choose_theta(self, roi: Roi) -> int:
        if self._registers["fixed_theta"]:
            return self._registers["theta"]
        rates = [self._registers[f"rate_{theta}"] for theta in range(THETAS)]
        return sampling.choose_theta(rates, roi.area, self._registers["budget"], self.config)
