"""What a user needs to know of a failed bench, taken from cocotb's results and its log."""

import os
import re
import shlex
import sys
from pathlib import Path
from textwrap import shorten


def describe(cases, log, parameters, seed):
    """``cases`` are the test cases of the results file, and ``log`` is the simulator's output."""
    facts = {"parameters": ", ".join(f"{k}={v}" for k, v in parameters.items()), "seed": seed}
    if case := next(filter(has_failed, cases), None):
        facts = {"test": case.get("name")} | facts | _first_mismatch(case, log)
    elif stopped := re.search(r".*(error|fatal).*", log, re.I):
        facts["cause"] = stopped[0]
    else:
        facts["cause"] = "no test ran"
    facts["repeat"] = _command(seed)
    return "\n".join(
        f"  {name + ':':12}{text if name == 'repeat' else shorten(str(text), 400)}"
        for name, text in facts.items()
        if text != ""
    )


def has_failed(case):
    return any(part.tag in ("failure", "error") for part in case)


def _first_mismatch(case, log):
    failure = next(part for part in case if part.tag in ("failure", "error"))
    facts = {"cause": failure.get("message", "").partition("\n")[0] or failure.get("type", "")}
    if places := re.findall(r'File "(.*\btest_\w+\.py)", line (\d+)', failure.text or ""):
        facts["at"] = ":".join(places[-1]).removeprefix(f"{Path.cwd()}{os.sep}")
    name = re.escape(case.get("name"))
    if own := re.search(rf"running \S*\.{name} .*?\.{name} \S*failed", log, re.S):
        for word in ("Expected", "Received", "Inputs", "Sent"):
            if found := re.search(rf" {word}:\s+(.*)", own[0]):
                facts[word.lower()] = found[1]
    return facts


def _command(seed):
    bench = os.environ.get("PYTEST_CURRENT_TEST", "").removesuffix(" (call)")
    simulator = f"SIM={os.environ['SIM']} " if "SIM" in os.environ else ""
    words = [os.path.relpath(sys.executable), "-m", "pytest", "-m", "", bench]
    return f"{simulator}SEED={seed} {shlex.join(words)}"
