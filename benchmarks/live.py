"""Whether `blisscam live` keeps up with a 30 frames/s camera, on the model, with its view open.

The camera is a Motion JPEG clip of a synthetic face that sways, played at its own rate.
"""

import cmath
import json
import math
import re
import subprocess
import sys
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

import av
import numpy as np

from blisscam.report.terminal import format_table
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import poses

FPS, FRAMES = 30, 450


def write_clip(path: Path, width: int, height: int) -> None:
    face, wall = FaceRenderer(1), room(1, width, height)
    with av.open(path, "w") as container:
        stream = container.add_stream("mjpeg", FPS, options={"qmin": "3", "qmax": "3"})
        stream.width, stream.height, stream.pix_fmt = width, height, "yuvj422p"
        for index, pose in enumerate(islice(poses(1, FPS), FRAMES)):
            sway = math.sin(index / 15)
            middle = complex(width * (0.5 + 0.1 * sway), 0.4 * height)
            picture, _ = face.draw(wall, middle, cmath.rect(0.18 * height, 0.15 * sway), pose)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode(None))


def watch(clip: Path) -> list[str]:
    """Asks for the view's state as its page does."""
    command = [sys.executable, "-m", "blisscam", "live", "--camera", str(clip), "--no-browser"]
    fetch = build_opener(ProxyHandler({})).open
    rows: dict[float, dict[str, float]] = {}
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        assert process.stderr
        url = re.findall(r"http://\S+/", process.stderr.readline())[0]
        with suppress(OSError, ValueError):
            while process.poll() is None:
                rows |= {r["time_s"]: r for r in json.load(fetch(url + "state")).get("rows", ())}
                time.sleep(0.05)
        fps, used = re.findall(r"gave ([\d.]+) frames/s; (\d+)", process.communicate()[0])[0]
    latency = np.percentile([row["latency_ms"] for row in rows.values()], (50, 95))
    tracked = np.mean(["gaze_h_deg" in row for row in rows.values()])
    return [fps, f"{used} of {FRAMES}", f"{tracked:.0%}", "{:.0f} ({:.0f})".format(*latency)]


def main() -> None:
    rows = []
    with TemporaryDirectory() as folder:
        for width, height in ((640, 480), (1920, 1080)):
            write_clip(clip := Path(folder, "face.avi"), width, height)
            rows.append([f"{width}x{height}", *watch(clip)])
    heads = "Camera", "Its frames/s", "Frames used", "With an iris", "Latency (95th percentile), ms"
    print(format_table(heads, rows))


if __name__ == "__main__":
    main()
