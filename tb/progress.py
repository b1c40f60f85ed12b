"""A pytest plugin that names each bench as it ends, and closes with a table of the blocks."""

import re
from collections import defaultdict

import pytest

from blisscam.report.terminal import format_table


class Progress:
    def __init__(self, terminal):
        self._terminal, self._tests, self._results = terminal, defaultdict(int), defaultdict(set)
        self._skipped = defaultdict(int)

    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report):
        """No dots."""
        if report.when == "call":
            return report.outcome, "", ""
        return None

    def pytest_runtest_logreport(self, report):
        if report.when != "call" and report.passed:
            return
        path, _, name = report.nodeid.partition("::")
        block = re.sub(r"^tb/|test_|\.py$", "", path)
        self._tests[block] += sum(map(int, re.findall(r"^(\d+) tests ran", report.capstdout, re.M)))
        self._results[block].add(report.outcome)
        self._skipped[block] += report.skipped
        build = name.partition("[")[2].removesuffix("]")
        why = f": {report.longrepr[2].removeprefix('Skipped: ')}" if report.skipped else ""
        self._terminal.write_line(f"{report.outcome:8}{block} {build}{why}", red=report.failed)

    def pytest_terminal_summary(self):
        rows = [
            (
                block,
                self._tests[block],
                self._skipped[block],
                min(results),
            )  # "failed" sorts before "passed".
            for block, results in sorted(self._results.items())
        ]
        table = format_table(("Block", "Tests", "Skipped", "Result"), rows)
        self._terminal.write_line(f"\n{table}\n")


@pytest.hookimpl(trylast=True)
def pytest_configure(config):
    if "workerinput" not in vars(config):
        config.pluginmanager.register(Progress(config.pluginmanager.get_plugin("terminalreporter")))
