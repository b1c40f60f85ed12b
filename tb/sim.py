"""`make sim`: a clip through the full-size RTL, with the chip and the benches beside it.

The arguments are those of `blisscam run`. ONLY=pattern chooses other benches than those that are
marked `sim`, and JOBS=n says how many run at once. The run ends with one table of all three.
"""

import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from tb.progress import closing

CHIP, LOGS = Path("build/sim-chip"), Path("build/tb")
CHIP_SIZE = "160x100"
TABLE = LOGS / "table.json"


@contextmanager
def in_background(log, *arguments):
    """Run a module. It is stopped, with all that it started, when the block ends."""
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL) if os.name == "posix" else process.kill()
        process.wait()


def outcome(name, status, log):
    """The table row for one check, and its failure text if it failed."""
    if not status:
        return [(name, 1, 0, 0, "passed")], []
    last = log.read_text(errors="replace").strip().rpartition("\n")[2]
    return [(name, 1, 1, 0, "failed")], [
        f"FAILED {name}\n  cause:      {last}\n  log:        {log}"
    ]


def main(arguments):
    LOGS.mkdir(parents=True, exist_ok=True)
    TABLE.unlink(missing_ok=True)
    only = os.environ.get("ONLY", "").strip()
    pytest = ["pytest", "-q", "-n", os.environ.get("JOBS", "auto"), "--dist", "worksteal"]
    pytest += ["-p", "tb.progress", f"--save-table={TABLE}", "tb"]
    pytest += [
        "--ignore=tb/formal",
        "--ignore=tb/signoff",
        *(["-k", only] if only else ["-m", "sim"]),
    ]
    run = ["blisscam", "run", "demo", "--engine", "chip", "--size", CHIP_SIZE, "--frames", 4]
    with ExitStack() as stack:
        benches = stack.enter_context(in_background(LOGS / "benches.log", *pytest))
        chip = stack.enter_context(in_background(LOGS / "chip.log", *run, "--out", CHIP))
        clip = subprocess.call([sys.executable, "-m", "blisscam", "run", *arguments])
        if clip:  # The run has already printed the reason.
            return clip
        print("Finishing the chip and the benches.", flush=True)
        chip.wait(), benches.wait()

    rows, failures = outcome(f"The chip top, {CHIP_SIZE}", chip.returncode, LOGS / "chip.log")
    blocks, failed = json.loads(TABLE.read_text()) if TABLE.exists() else ([], [])
    if benches.returncode == 5:
        failed = [f"No bench matches ONLY={only}; give part of a name, as in ONLY=npu."]
    elif benches.returncode and not failed:
        blocks, failed = outcome("The benches", benches.returncode, LOGS / "benches.log")
    print(f"The chip's timeline: {CHIP / 'report.html'}\n" * (not chip.returncode))
    print(closing([("The clip", 1, 0, 0, "passed"), *rows, *blocks], failures + failed))
    return int(bool(chip.returncode or benches.returncode))


if __name__ == "__main__":
    for ending in {"SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, ending), signal.default_int_handler)
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
