"""`--mode events`: the sensor as an event camera."""

from contextlib import ExitStack, closing

import numpy as np

from blisscam.errors import plural
from blisscam.loop.recorder import Shot
from blisscam.loop.setup import Setup
from blisscam.modes.events.evt import EvtWriter
from blisscam.modes.session import Panel, Session, eight_bits
from blisscam.video.clip import Frame
from golden.link.wire import Mode
from golden.modes.events.formats import OCTET
from golden.modes.events.packet import EventPacket


def start(setup: Setup, stack: ExitStack, *, intensity: bool, frame_scan: bool) -> Session:
    first = setup.input.first(clip := setup.input.open())
    config, connect = setup.sensor(stack)
    fit, driver = setup.input.fit(first, config), connect()
    driver.write(
        mode=Mode.EVENTS,
        sigma=setup.settings.sigma << config.pixel_bits - 8,
        event_intensity=intensity or frame_scan,
        frame_scan=frame_scan,
    )
    file = EvtWriter(setup.out / "events.raw", config.width, config.height)
    stack.enter_context(closing(file))

    def shoot(frame: Frame) -> Shot | None:
        driver.submit(image := fit.to_sensor(frame.image))
        if (capture := driver.collect()) is None:
            return None
        packet, coded = capture
        events = packet.arrays()
        file.write(frame.time, events["x"], events["y"], events["polarity"])
        row = {"events": len(events["x"]), "rising": int(events["polarity"].sum())}
        row["samples"] = OCTET * len(packet.records) * packet.has_intensity
        row |= driver.cycles()
        return Shot(coded, row, lambda: _panels(image, packet, config.event_group))

    return Session(
        clip=clip,
        fit=fit,
        shoot=shoot,
        result=lambda mean: f"{mean['events']:,.0f} events a frame, in events.raw",
        columns=("rising",),
        charts=[
            ("Events a frame", {"events": "all", "rising": "brighter"}),
            ("Bytes a frame", {"bytes": "bytes"}),
            ("Cycles a frame", {"cycles_readout": "readout"}),
        ],
    )


def _panels(image: np.ndarray, packet: EventPacket, side: int) -> list[Panel]:
    events, bits = packet.arrays(), packet.pixel_bits
    asked = np.zeros([-(-length // side) for length in image.shape], np.uint8)
    asked[events["y"] // side, events["x"] // side] = 48
    groups = asked.repeat(side, 0).repeat(side, 1)[: packet.height, : packet.width]
    drawn = np.dstack([groups] * 3)
    colours = np.where(events["polarity"][:, None], (255, 176, 46), (80, 160, 255))
    x, y = events["x"].astype(int), events["y"].astype(int)
    for down, across in np.ndindex(spot := 1 + packet.width // 320, spot):  # JPEG greys a speck.
        drawn[(y - down).clip(0), (x - across).clip(0)] = colours
    count = plural(int(np.count_nonzero(asked)), "group")
    caption = f"{len(colours):,}, orange where brighter and blue where darker, in {count} (grey)"
    panels = [("Frame", eight_bits(image, bits), str(packet.frame)), ("Events", drawn, caption)]
    if packet.has_intensity:
        panels.append(("Intensity", eight_bits(packet.image(), bits), "as the events carry it"))
    return panels
