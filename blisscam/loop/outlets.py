"""Sends each frame's gaze to other programs: over OSC as VRChat takes it, and over LSL."""

import math
import socket
import time
from importlib import metadata
from typing import Protocol

from pythonosc.udp_client import SimpleUDPClient

from blisscam.errors import BlisscamError, reporting, say
from blisscam.loop.results import Row

LSL_NAME = "blisscam"
LSL_CHANNELS = {
    "gaze_h_deg": "degrees",
    "gaze_v_deg": "degrees",
    "confidence": "normalized",
    "valid": "boolean",
    "blink": "boolean",
    "pupil_x": "pixels",
    "pupil_y": "pixels",
    "pupil_major": "pixels",
    "pupil_minor": "pixels",
    "frame": "count",
    "time_s": "seconds",
}
"""Columns of track.csv, with their units."""
DRAIN_SECONDS = 0.3


class Outlet(Protocol):
    def send(self, row: Row, captured: float) -> None:
        """``captured`` is the frame's arrival time, from `time.monotonic`."""

    def close(self) -> None: ...


class OscOutlet:
    """Sends OSC messages. A missing receiver or a network failure does not stop the tracking."""

    def __init__(self, host: str, port: int) -> None:
        unknown = f"--osc: the host {host} is unknown (", "); check its name, or give its address"
        with reporting((OSError, UnicodeError), *unknown):
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        # IPv4 comes first: few receivers listen on IPv6, which `localhost` may also name.
        *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        self._client, self._warned = SimpleUDPClient(str(address[0]), port), False

    def send(self, row: Row, captured: float) -> None:
        try:
            if "gaze_h_deg" in row:  # VRChat's pitch is positive downwards.
                angles = [-float(row["gaze_v_deg"]), float(row["gaze_h_deg"])]
                self._client.send_message("/tracking/eye/CenterPitchYaw", angles)
            if "blink" in row:
                self._client.send_message("/tracking/eye/EyesClosedAmount", float(row["blink"]))
        except OSError as error:
            if not self._warned:
                say(f"Warning: OSC messages are being lost: {error}; check --osc and the network.")
            self._warned = True

    def close(self) -> None:
        self._client.close()


class LslOutlet:
    """An LSL stream. ``source`` identifies the camera, so that a recorder can reconnect to it."""

    def __init__(self, source: str) -> None:
        remedy = "; install it, as with `conda install -c conda-forge liblsl`, or leave --lsl out"
        try:
            import pylsl  # It loads a native library, which only this class needs.
        except (ImportError, RuntimeError, OSError):
            raise BlisscamError(f"pylsl has no liblsl for this computer{remedy}") from None

        source = f"{LSL_NAME} on {socket.gethostname()}: {source}"
        count, rate = len(LSL_CHANNELS), pylsl.IRREGULAR_RATE  # A slow host skips frames.
        info = pylsl.StreamInfo(LSL_NAME, "Gaze", count, rate, pylsl.cf_double64, source)
        info.set_channel_labels(list(LSL_CHANNELS))
        info.set_channel_units(list(LSL_CHANNELS.values()))
        info.desc().append_child_value("version", metadata.version("blisscam"))
        with reporting(RuntimeError, "--lsl: ", " Check the ports in your lsl_api.cfg"):
            self._outlet = pylsl.StreamOutlet(info)
        # Read once: a pause between the two clocks' readings would jitter each frame's stamp.
        self._lsl_ahead = pylsl.local_clock() - time.monotonic()

    def send(self, row: Row, captured: float) -> None:
        sample = [row.get(name, math.nan) for name in LSL_CHANNELS]
        self._outlet.push_sample(sample, captured + self._lsl_ahead)

    def close(self) -> None:
        """Pauses first, because liblsl drops unsent samples and has no way to flush them."""
        if self._outlet.have_consumers():
            time.sleep(DRAIN_SECONDS)
        del self._outlet
