"""The delay from a frame's capture to its gaze in an OSC receiver and in an LSL inlet.

`blisscam live` tracks the synthetic eye at 30 frames/s on the model. All traffic is on loopback.
"""

import os
import socket
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pythonosc.dispatcher import Dispatcher
from pythonosc.osc_server import BlockingOSCUDPServer

from blisscam.loop.outlets import LSL_NAME
from blisscam.report.terminal import format_table

FRAMES = 300
LSL_ON_LOOPBACK = """\
[ports]
IPv6 = disable
MulticastPort = {port}
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
[log]
level = -2
"""
"""By default liblsl looks for streams by multicast and broadcast."""


@dataclass
class Heard:
    """Each list begins with the time of arrival, on LSL's clock."""

    osc: list[tuple[Any, ...]] = field(default_factory=list)
    """Then the address and its arguments."""
    lsl: list[tuple[float, float, dict[str, float]]] = field(default_factory=list)
    """Then the time stamp, and the channels by their labels."""


def pylsl_on_loopback(folder: Path) -> Any:
    """For this process and its children. liblsl reads its configuration once."""
    assert "pylsl" not in sys.modules, "it is too late to configure liblsl"
    with socket.socket(type=socket.SOCK_DGRAM) as probe:  # A port that no other stream has.
        probe.bind(("127.0.0.1", 0))
        (folder / "lsl_api.cfg").write_text(LSL_ON_LOOPBACK.format(port=probe.getsockname()[1]))
    os.environ["LSLAPICFG"] = str(folder / "lsl_api.cfg")
    import pylsl

    return pylsl


def listen(folder: Path, *options: object) -> Heard:
    """To `blisscam live` with these options, until it ends."""
    pylsl, heard, dispatcher = pylsl_on_loopback(folder), Heard(), Dispatcher()
    dispatcher.set_default_handler(lambda *got: heard.osc.append((pylsl.local_clock(), *got)))
    with BlockingOSCUDPServer(("127.0.0.1", 0), dispatcher) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [sys.executable, "-m", "blisscam", "live", "--no-browser", *map(str, options)]
        command += ["--lsl", "--osc", f"127.0.0.1:{server.server_address[1]}"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as live:
            while not (found := pylsl.resolve_byprop("name", LSL_NAME, timeout=0.1)):
                assert live.poll() is None, "it ended before its stream was found"
            inlet = pylsl.StreamInlet(found[0])
            labels = inlet.info().get_channel_labels()
            while (pulled := inlet.pull_sample(0.2))[0] or live.poll() is None:
                if pulled[0]:
                    channels = dict(zip(labels, pulled[0], strict=True))
                    heard.lsl.append((pylsl.local_clock(), pulled[1], channels))
            inlet.close_stream()
        server.shutdown()
    assert live.returncode == 0
    return heard


def main() -> None:
    with TemporaryDirectory() as folder:
        heard = listen(Path(folder), "--camera", "demo", "--frames", FRAMES)
    lids = [arrival for arrival, address, *_ in heard.osc if address.endswith("ClosedAmount")]
    assert len(lids) == FRAMES, "each frame's last message is that of the lids"
    delays = {
        "OSC": [lids[int(channels["frame"])] - stamp for _, stamp, channels in heard.lsl],
        "LSL": [arrival - stamp for arrival, stamp, _ in heard.lsl],
    }
    rows = [
        (name, len(seconds), *(f"{1000 * each:.1f}" for each in np.percentile(seconds, (50, 95))))
        for name, seconds in delays.items()
    ]
    print(format_table(("Receiver", "Frames", "Median delay, ms", "95th percentile"), rows))


if __name__ == "__main__":
    main()
