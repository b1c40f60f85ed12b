"""A pytest plugin that names each bench as it ends, and closes with a table of the blocks."""

import json
import re
from collections import Counter, defaultdict
from pathlib import Path

import pytest

from blisscam.report.terminal import format_table

_COUNTS = re.compile(r"^(\d+) tests ran, (\d+) failed, (\d+) skipped$", re.M)


def closing(rows, failures):
    """The closing text: each failure's description, and then the table."""
    table = format_table(("Block", "Tests", "Failed", "Skipped", "Result"), rows)
    return "\n\n".join([*failures, table])


class Progress:
    def __init__(self, terminal, saved):
        self._terminal, self._saved = terminal, saved
        self._counts, self._outcomes, self._failures = defaultdict(Counter), defaultdict(set), []

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report):
        """Suppresses pytest's progress dots."""
        if report.when == "call":
            return report.outcome, "", ""
        return None

    def pytest_collectreport(self, report):
        self.pytest_runtest_logreport(report)

    def pytest_runtest_logreport(self, report):
        if isinstance(report, pytest.SubtestReport) or (report.when != "call" and report.passed):
            return
        path, _, name = report.nodeid.partition("::")
        block = re.sub(r"^tb/|test_|\.py$", "", path)
        counts = Counter()
        for numbers in _COUNTS.findall(report.capstdout):
            counts.update(dict(zip(("ran", "failed", "skipped"), map(int, numbers), strict=True)))
        # A bench that did not build, or ran no test, is one test that failed.
        counts["failed"] = max(counts["failed"], report.failed)
        counts["ran"] = max(counts["ran"], counts["failed"], report.passed)
        counts["skipped"] += report.skipped
        self._counts[block] += counts
        self._outcomes[block].add(report.outcome)
        bench = f"{block} {name.partition('[')[2].removesuffix(']')}".strip()
        if report.failed:
            self._failures.append(f"FAILED {bench}\n{_cause(report)}")
        why = f": {report.longrepr[2].removeprefix('Skipped: ')}" if report.skipped else ""
        self._terminal.write_line(f"{report.outcome:8}{bench}{why}", red=report.failed)

    def pytest_terminal_summary(self):
        rows = [  # "failed" sorts before "passed", and that before "skipped".
            (block, n["ran"], n["failed"], n["skipped"], min(self._outcomes[block]))
            for block, n in sorted(self._counts.items())
        ]
        self._terminal.write_line(f"\n{closing(rows, self._failures)}\n")
        if self._saved:
            self._saved.write_text(json.dumps([rows, self._failures]))


def _cause(report):
    """The bench's own description of a failure, or else the exception and where it was raised."""
    text = report.longreprtext
    if account := re.findall(r"^  [a-z]+: .*", text, re.M):
        return "\n".join(account)
    error = re.findall(r"^E +(\S.*)", text, re.M) or text.splitlines()
    return f"  cause:      {error[-1]}\n  bench:      {report.nodeid}"


def pytest_addoption(parser):
    parser.addoption("--save-table", type=Path, help="write the rows and the failures as JSON")


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    if "workerinput" not in vars(config):
        terminal = config.pluginmanager.get_plugin("terminalreporter")
        config.pluginmanager.register(Progress(terminal, config.option.save_table))
