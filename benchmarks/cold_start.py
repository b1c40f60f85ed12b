"""The processor time of `make sim` and `make synth`, first with empty caches and then again.

Name targets to measure only those. The installation in .venv is made beforehand, and not counted.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

from blisscam.report.terminal import format_table


def seconds(target: str, cache: str) -> tuple[int, int]:
    """Of processor time, and on the clock."""
    folders = {"XDG_CACHE_HOME": cache, "BLISSCAM_CACHE": cache, "YOWASP_CACHE_DIR": cache}
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    if subprocess.call(["make", target], env=os.environ | folders, stdout=sys.stderr):
        sys.exit(f"make {target} failed")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    used = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return round(used), round(time.perf_counter() - start)


def main() -> None:
    subprocess.run(["make", "--silent", ".venv/.sim"], check=True)
    rows = []
    for target in sys.argv[1:] or ("sim", "synth"):
        with tempfile.TemporaryDirectory() as cache:
            for state in ("empty caches", "again"):
                rows.append((f"make {target}, {state}", *seconds(target, cache)))
    print(format_table(("Command", "Processor seconds", "Seconds on the clock"), rows))


if __name__ == "__main__":
    main()
