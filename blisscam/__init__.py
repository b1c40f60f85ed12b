"""The host side of the sensor: video in, engines, tracking, training and tool flows."""

import os
import runpy
import sys
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]

# ONNX Runtime would report its use to Microsoft. It reads this as it starts.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

# `python -m blisscam` puts the working folder on the path, and the command needs nothing from it.
if sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m") == "blisscam":
    sys.path[:] = [entry for entry in sys.path if entry != str(Path.cwd()) or entry == str(_ROOT)]
runpy.run_path(str(_ROOT / "golden" / "namesakes.py"))
