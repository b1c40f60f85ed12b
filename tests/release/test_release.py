"""Programs written against a release keep working: things may be added, and none taken away."""

import json
import subprocess
import sys

import pytest

from blisscam.engines.base import GoldenEngine
from blisscam.engines.rtl import RtlEngine
from blisscam.flows.ip.ports import ADDED
from tests.conftest import ROOT
from tests.release import script
from tests.release.surface import surface

STORED = ROOT / "tests" / "stored"
RELEASES = {path.stem: json.loads(path.read_text()) for path in STORED.glob("surface-*.json")}


def broken(old, new, place=""):
    """Where ``new`` lacks or changes something of ``old``, or asks for more."""
    if not isinstance(old, dict):
        return [] if old == new else [f"{place}: {old!r} became {new!r}"]
    found = [f"{place}/{key} is gone" for key in old.keys() - new.keys()]
    for key in new.keys() - old.keys():
        about = new[key] if isinstance(new[key], dict) else {}
        if about.get("required") or (place.endswith("arguments") and "default" not in about):
            found.append(f"{place}/{key} is newly needed")
    shared = old.keys() & new.keys()
    return found + [
        fault for key in shared for fault in broken(old[key], new[key], f"{place}/{key}")
    ]


@pytest.fixture(scope="module")
def now():
    return json.loads(json.dumps(surface()))


@pytest.mark.parametrize("release", RELEASES)
def test_all_that_it_offered_is_still_there(release, now):
    assert broken(RELEASES[release] | {"modules": []}, now | {"modules": []}) == []


@pytest.mark.parametrize("release", RELEASES)
def test_verilog_ports_keep_their_order_and_new_ones_go_last(release, now):
    for module, released in RELEASES[release]["verilog"].items():
        if (release, module) == ("surface-1f733f6", "ip_front_end"):
            continue  # The next release changed it, and that order is the one that is kept.
        last = ADDED.get(module.split()[0], ())
        before, others = (
            [port for port in ports if port not in last]
            for ports in (released, now["verilog"][module])
        )
        assert others == before, f"list {module}'s new ports in ADDED of flows/ip/ports.py"


def test_a_loss_a_change_and_a_new_demand_are_each_noticed():
    old = {"f": {"arguments": {"a": {"place": 0}, "b": {}}}}
    assert len(broken(old, {"f": {"arguments": {"a": {"place": 1}, "c": {}}}})) == 3


@pytest.mark.parametrize("release", RELEASES)
def test_every_module_can_still_be_imported(release):
    """In a fresh interpreter, and each as the very module that has its code now."""
    program = """if True:
        import importlib, sys
        for name in sys.argv[1:]:
            try:
                module = importlib.import_module(name)
            except ModuleNotFoundError as error:
                assert error.name == "torch", name
            else:
                assert sys.modules[module.__name__] is module
        ours = {m for n, m in sys.modules.items() if n.startswith(("blisscam.", "golden.", "hw."))}
        files = [module.__file__ for module in ours if "__file__" in vars(module)]
        assert len(files) == len(set(files))
    """
    subprocess.run([sys.executable, "-c", program, *RELEASES[release]["modules"]], check=True)


@pytest.mark.parametrize("release", script.SCRIPTS)
@pytest.mark.parametrize(
    "engine", [GoldenEngine, pytest.param(RtlEngine, marks=pytest.mark.signoff)]
)
def test_a_fixed_script_gives_the_same_bytes(engine, release):
    with engine(script.SCRIPTS[release][0]) as sensor:
        assert script.play(sensor, release) == (STORED / f"script-{release}.bin").read_bytes()
