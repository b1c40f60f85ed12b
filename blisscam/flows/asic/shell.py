"""Stands in for `openroad -exit SCRIPT`, as the wheel has only a Python module.

It is a program of its own: `python shell.py WHEEL_FOLDER SCRIPT`.
"""

import os
import sys

if __name__ == "__main__":
    wheel, script = sys.argv[1:]
    sys.path.insert(0, wheel)
    os.environ["TCL_LIBRARY"] = f"{wheel}/library"
    # Threads that spin while they wait would starve other jobs.
    os.environ.setdefault("OMP_WAIT_POLICY", "passive")
    import openroadpy as openroad

    design = openroad.Design(tech := openroad.Tech())
    design.evalTclString("fconfigure stdout -buffering line")
    failed = design.evalTclString(
        f'if {{[catch {{source {script}}}]}} {{puts "Error: $errorInfo"; format 1}}'
    )
    design.evalTclString("flush stdout")
    os._exit(failed == "1")  # OpenROAD's destructors crash.
