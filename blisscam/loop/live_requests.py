"""The live view's POST requests. Every value is checked before anything changes."""

import threading
from dataclasses import replace
from typing import Any

from blisscam.errors import BlisscamError
from blisscam.loop import Loop
from blisscam.loop.live_calibration import LiveCalibration
from blisscam.loop.live_server import Conflict


class Requests:
    def __init__(self, loop: Loop, calibration: LiveCalibration) -> None:
        self._loop, self._calibration, self._lock = loop, calibration, threading.Lock()

    def calibrate(self, body: dict[str, Any]) -> None:
        """A ``screen`` starts a calibration, and a null ``screen`` cancels it.

        Our own page also sends ``tab``, which identifies the browser tab, and ``shown``, the number
        of the dot that it has just drawn.
        """
        if not isinstance(tab := body.get("tab"), str | None):
            raise BlisscamError("tab must be a string")
        if "shown" in body:
            return self._calibration.shown(_whole(body, "shown", 99), tab)
        match body.get("screen", ()):
            case None:
                self._calibration.cancel(tab)
            case [int() | float() as x, int() | float() as y] if 0 < x < 100 and 0 < y < 100:
                self._calibration.begin((x, y), tab)
            case _:
                raise BlisscamError(
                    "screen must be null, or half the screen's width and half its height, each "
                    "over its distance"
                )

    def change_settings(self, body: dict[str, Any]) -> None:
        changes: dict[str, Any] = {}
        for name, value in body.items():
            if name == "budget":
                if type(value) not in (int, float) or not 0 <= value <= 1:
                    raise BlisscamError("budget must be a number from 0 to 1")
                changes |= {"budget": value, "theta": None}  # A fixed θ would overrule it.
            elif name == "sigma":
                changes["sigma"] = _whole(body, name, 255)
            elif name == "full_frame":
                if not isinstance(value, bool):
                    raise BlisscamError("full_frame must be true or false")
                changes["imaging"] = value
            else:
                raise BlisscamError("the settings are budget, sigma and full_frame")
        if self._calibration.busy:
            raise Conflict("a calibration is under way; change the sensor after it")
        with self._lock:
            self._loop.settings = replace(self._loop.settings, **changes)


def _whole(body: dict[str, Any], name: str, most: int) -> int:
    if type(value := body[name]) is not int or not 0 <= value <= most:
        raise BlisscamError(f"{name} must be a whole number from 0 to {most}")
    return value
