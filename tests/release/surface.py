"""All that a release offers, as plain data. It uses only import paths that releases have had.

To pin a new release, run `python -m tests.release.surface > tests/stored/surface-COMMIT.json`.
"""

import inspect
import json
import re
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

from amaranth.lib import wiring

from benchmarks.datasheet.python import STABLE
from golden.config import EVERY_OPTION, Config
from golden.registers import register_table

EVERY_MODE = Config(centroid=True, events=True, isp=True, coded=True, riscv=True)
TOPS = {
    "link": EVERY_MODE,
    "chip": Config(chip=True, centroid=True, delta=True),
    "camera": Config(delta=True),
    "receiver": Config(stamps=True),
    "imager": Config(),
    "events": Config(width=32, height=32),
}
_SIZES = {"pixel_bits": 10, "bits": 10, "lines": 8, "entries": 8, "size": 4, "max_length": 99}
_SIZES |= {"row": 1, "pipelined": True, "config": Config(width=8, height=8)}


def arguments(function):
    """Each parameter's place, if it may be given by place, and its default."""
    found = {}
    for place, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        default = parameter.default
        shown = getattr(default, "__name__", None) or repr(default)
        found[name] = {"default": shown} if default is not parameter.empty else {}
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            found[name]["place"] = place
    return found


def ports(block):
    named = import_module("blisscam.flows.verilog").ports(block)
    return {name: f"{way.value} {len(value)}" for name, (value, way) in named.items()}


def described(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return {}
    found = {"arguments": arguments(thing)}
    if inspect.isclass(thing) and issubclass(thing, wiring.Component):
        needed = [name for name, about in found["arguments"].items() if "default" not in about]
        found["ports"] = ports(thing(**{name: _SIZES[name] for name in needed}))
    elif inspect.isclass(thing):
        members = (pair for pair in inspect.getmembers(thing) if not pair[0].startswith("_"))
        found["members"] = {k: arguments(v) if inspect.isroutine(v) else {} for k, v in members}
    return found


def flags(command):
    parser = ArgumentParser()
    import_module(f"blisscam.commands.{command.replace('-', '_')}").add_arguments(parser)
    return {
        name: {
            "required": action.required,
            "choices": {str(choice): {} for choice in action.choices or ()},
            "default": getattr(action.default, "name", action.default) if name != "--jobs" else 0,
        }
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }


def verilog():
    """The ports of each top, with each option that changes them, and of the blocks beside it."""
    modules, found = import_module("blisscam.flows.export").modules, {}
    wrapped = import_module("hw.axi").AxiPorts
    for top, config in TOPS.items():
        name, design, beside = modules(top, config)
        found[name] = ports(design)
        found |= {f"ip_{block}": ports(wrapped(make())) for block, make in beside.items()}
    for top in ("link", "chip"):
        name, design, _ = modules(top, Config(), csi2=True)
        found[f"{name} --csi2"] = ports(design)
    return found


def registers(table):
    return {name: [r.address, r.access.value, r.bits, r.reset] for name, r in table.items()}


def surface():
    root = Path(import_module("golden").__file__).parent.parent
    registers_of = import_module("blisscam.flows.ip.headers").registers_of
    results = import_module("blisscam.results")
    modules = (path for top in ("blisscam", "golden", "hw") for path in root.glob(f"{top}/**/*.py"))
    return {
        "commands": {name: flags(name) for name in import_module("blisscam.cli").COMMANDS},
        "make": {
            name: {} for name in re.findall(r"^(\w+):", (root / "Makefile").read_text(), re.M)
        },
        "python": {
            f"{module}.{name}": described(getattr(import_module(module), name))
            for module, names in STABLE.items()
            for name in names.split()
        },
        "verilog": verilog(),
        "registers": registers(register_table(EVERY_OPTION)),
        "chip registers": registers(registers_of("chip", TOPS["chip"])),
        "camera registers": registers(registers_of("camera", TOPS["camera"])),
        "columns": {name: place for place, name in enumerate(results.COLUMNS)},
        "modules": sorted(
            ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            for path in modules
            if path.stem != "__main__"
        ),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")).replace('}},"', '}},\n"'))
