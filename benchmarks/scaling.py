"""Time and memory of `blisscam run`, report included, on a clip and on one ten times as long."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

FRAMES = 300

_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
"""A child starts with its parent's peak, so a small process stands between ours and the run."""


@dataclass(frozen=True)
class Cost:
    frames: int
    seconds: float
    megabytes: float
    report_megabytes: float

    def __str__(self) -> str:
        return (
            f"{self.frames:,} frames: {self.seconds:.1f} s, {self.megabytes:.0f} MB at the peak, "
            f"a report of {self.report_megabytes:.1f} MB"
        )


def measure(frames: int) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        options = ["demo", "--engine", "golden", "--frames", str(frames), "--out", out]
        start = time.perf_counter()
        command = [sys.executable, "-m", "blisscam", "run", *options]
        printed = subprocess.check_output([sys.executable, "-c", _LAUNCHER, *command])
        peak = int(printed) * (1 if sys.platform == "darwin" else 1024)
        report = Path(out, "report.html").stat().st_size
    return Cost(frames, time.perf_counter() - start, peak / 1e6, report / 1e6)


if __name__ == "__main__":
    print(measure(FRAMES), measure(10 * FRAMES), sep="\n")
