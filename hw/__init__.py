"""The sensor's RTL, in Amaranth. From `golden` it takes parameters and formats, never behaviour."""

import runpy
from pathlib import Path

runpy.run_path(str(Path(__file__).parents[1] / "golden" / "namesakes.py"))
