import pytest

from tb import runner


@pytest.fixture(autouse=True)
def _show_skips(subtests, monkeypatch):
    """A test that cocotb skips becomes a skipped subtest of its bench."""

    def show(name):
        with subtests.test("in cocotb"):
            pytest.skip(f"{name} is not for this build")

    monkeypatch.setattr(runner, "show_skip", show)
