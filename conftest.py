"""A line that a test prints after "Figure: " is repeated at the end of the run."""


def pytest_terminal_summary(terminalreporter):
    printed = (report.capstdout for report in terminalreporter.stats.get("passed", []))
    lines = (line for text in printed for line in text.splitlines())
    if figures := sorted(line[8:] for line in lines if line.startswith("Figure: ")):
        terminalreporter.write_sep("=", "figures")
        terminalreporter.write_line("\n".join(figures))
