"""`make fuzz`: each target under Atheris, for so many seconds. Findings go to build/fuzz."""

import re
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["golden"]) if sys.argv[2:] else nullcontext():
    from tests.fuzz.targets import TARGETS


def fuzz(target, seconds):
    (corpus := Path("build", "fuzz", target.__name__)).mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(TARGETS[target]()):
        (corpus / f"seed-{index}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-malloc_limit_mb=512"]
    atheris.Setup([__file__, str(corpus), f"-artifact_prefix={corpus}-", *limits], target)
    atheris.Fuzz()


def main(seconds, name=None):
    failed = False
    for target in TARGETS:
        if name == target.__name__:
            fuzz(target, seconds)
        elif not name:  # The fuzzer ends its process, so each target gets one.
            command = [sys.executable, "-m", __package__, seconds, target.__name__]
            result = subprocess.run(command, capture_output=True, text=True, errors="replace")
            done = not result.returncode and re.search(r"Done (\d+) runs", result.stderr)
            failed |= not done
            verdict = f"{int(done[1]):,} inputs, no finding" if done else "FAILED"
            print(f"fuzz {target.__name__}: {verdict}", flush=True)
            if not done:
                print(result.stdout[-1500:], result.stderr[-400:])
    sys.exit(failed)


main(*sys.argv[1:])
