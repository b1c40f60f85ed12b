"""Time and memory of `blisscam run`, report included, on a clip and on one ten times as long."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

FRAMES = 300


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
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            peak = os.wait4(process.pid, 0)[2].ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        report = Path(out, "report.html").stat().st_size
    return Cost(frames, time.perf_counter() - start, peak / 1e6, report / 1e6)


if __name__ == "__main__":
    print(measure(FRAMES), measure(10 * FRAMES), sep="\n")
