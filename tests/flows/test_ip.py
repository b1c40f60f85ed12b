"""What `blisscam verilog` writes, in the tools of those who will use it."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pyslang
import pytest
from systemrdl import RDLCompiler

from benchmarks.area import OSU
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.engines.checked import CheckedEngine, Mismatch
from blisscam.engines.rtl import HARNESS, RtlEngine
from blisscam.flows import tools, verilator
from blisscam.flows.export import export
from blisscam.flows.ip.headers import registers_of
from blisscam.loop import selftest
from golden import link
from golden.config import Config
from golden.registers import Access
from golden.systolic.program import Program

CONFIG = Config(width=37, height=27, array_size=4)
SLOW = pytest.mark.signoff


def fusesoc(folder, target, name):
    found = verilator.find_verilator()
    environment = os.environ | {
        "PATH": os.pathsep.join([str(found.program.parent), os.environ["PATH"]]),
        "VERILATOR_ROOT": str(found.root),
        "XDG_CACHE_HOME": str(folder / "cache"),
        "MAKEFLAGS": "OPT_FAST=-O0 OPT_GLOBAL=-O0",
    }
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", ".", "run", "--target", target]
    return tools.run(target, [*command, name], folder, environment)


def test_the_c_example_reads_the_models_packet_under_fusesoc(tmp_path):
    export(CONFIG, tmp_path, top="camera", prefix="left", gate_clock=True)
    name = "left_blisscam_camera"
    fusesoc(tmp_path, "lint", name)
    strict = ["-x", "c", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"{name}_example.c"]
    tools.run("c", [verilator.find_compiler()[0], *strict], tmp_path)

    (waivers,) = tmp_path.glob("*.vlt")
    waivers.write_text(waivers.read_text() + "lint_off -rule NEWERTHANTHISVERILATOR\n")
    driver, (y, x) = Driver(GoldenEngine(CONFIG)), np.indices((27, 37))
    driver.load(Program.load(SHIPPED_PROGRAM))
    driver.write(budget=CONFIG.pixels // 50)
    driver.feed_back(np.pad(np.full((1, 1), 127, np.int8), ((12, 12), (20, 19))))
    packet, coded = driver.capture(((3 * x + 5 * y) % 256).astype(np.uint16))
    line = f"{len(link.unframe(coded))} bytes, with ROI source 1 and corners "
    assert line + " ".join(map(str, packet.roi)) in fusesoc(tmp_path, "sim", name)


@SLOW
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"csi2": True},
        {"csi2": True, "raw8": (40, 3)},
        {"top": "chip"},
        {"top": "chip", "with_pixels": True},
        {"top": "receiver"},
    ],
    ids=["link", "csi2", "raw8", "chip", "pixels", "receiver"],
)
def test_fusesoc_runs_both_targets_of_the_other_tops(tmp_path, options):
    name = export(replace(CONFIG, chip=options.get("top") == "chip"), tmp_path, **options).stem
    fusesoc(tmp_path, "lint", name)
    assert "answers as the model does" in fusesoc(tmp_path, "sim", name)


@pytest.mark.parametrize("top", ["link", "camera"])
def test_the_systemrdl_map_is_the_register_table(tmp_path, top):
    options = {"prefix": "left", "gate_clock": True} if top == "camera" else {}
    compiler = RDLCompiler()
    compiler.compile_file(str(export(CONFIG, tmp_path, top=top, **options).with_suffix(".rdl")))
    found = {
        r.inst_name: (r.absolute_address, f.width, f.get_property("reset"), f.is_sw_writable)
        for r in compiler.elaborate().top.registers()
        for f in r.fields()
    }
    writable = Access.SETTING, Access.STROBE, Access.FLAGS
    assert found == {
        name: (4 * r.address, r.bits, r.reset, r.access in writable)
        for name, r in registers_of(top, CONFIG).items()
    }


def test_two_prefixed_builds_share_a_design(tmp_path, refused):
    def complaints(*paths):
        compilation = pyslang.ast.Compilation()
        for path in paths:
            compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromFile(str(path)))
        found = compilation.getAllDiagnostics()
        return [d for d in found if d.isError() or "Duplicate" in str(d.code)]

    left, right = (
        export(config, tmp_path, top="camera", prefix=prefix, gate_clock=True).with_suffix(".v")
        for prefix, config in (("left", CONFIG), ("right_", replace(CONFIG, array_size=2)))
    )
    (again := tmp_path / "again.v").write_text(left.read_text())
    assert not complaints(left, right) and complaints(left, again)
    (tmp_path / "both.c").write_text(
        '#include "left_blisscam_camera.h"\n#include "right_blisscam_camera.h"\n'
        "static_assert(LEFT_BLISSCAM_ARRAY_SIZE == 2 * RIGHT_BLISSCAM_ARRAY_SIZE);"
    )
    tools.run("c", [*verilator.find_compiler(), "-fsyntax-only", "both.c"], tmp_path)
    refused("must be a letter", "verilog", "--out", tmp_path, "--prefix", "2 b")


def other_ram(name, words, bits, lanes, ports, delay):
    """It gives noise wherever the page lets it, and has only one address if that is said to do."""
    top, size = max((words - 1).bit_length(), 1) - 1, bits // lanes
    read_at = "write_address" if ports == 1 else "read_address"
    return f"""
    module {name} (input clk, read_enable, input [{lanes - 1}:0] write_enable,
                   input [{top}:0] write_address, read_address, input [{bits - 1}:0] write_data,
                   output [{bits - 1}:0] read_data);
      reg [{bits - 1}:0] inverse [0:{2 ** (top + 1) - 1}], read, late;
      wire clash = |write_enable && write_address == {read_at};
      always @(posedge clk) begin
        for (int i = 0; i < {lanes}; i++) if (write_enable[i])
          inverse[write_address][{size} * i +: {size}] <= ~write_data[{size} * i +: {size}];
        if (read_enable) read <= clash ? {{4{{$random}}}} : ~inverse[{read_at}];
        late <= read;
      end
      assign read_data = {"late" if delay else "read"};
    endmodule"""


@pytest.mark.parametrize("wrong", [False, pytest.param(True, marks=SLOW)])
def test_other_models_take_the_place_of_every_macro(tmp_path, wrong):
    export(CONFIG, tmp_path, gate_clock=True)
    design, page = ((tmp_path / name).read_text() for name in ("blisscam.v", "macros.md"))
    rows = re.findall(r"^\| `(\w+)` \| (\d+) \| (\d+) \| (\d+) \| (\d) ", page, re.M)
    assert len(re.findall(r"\breg \[\d+:0\] \w+ +\[", design)) == len(rows) > 8
    models = [
        other_ram(name, *map(int, sizes), wrong and sizes[0] == "999") for name, *sizes in rows
    ]
    models.append("""
    module blisscam_clock_gate (input clk, enable, output gated);
      reg latched;
      always_latch if (!clk) latched = enable;
      assign gated = clk & latched;
    endmodule""")
    (own := tmp_path / "own.sv").write_text("\n".join(models))
    names = [*(name for name, *_ in rows), "blisscam_clock_gate"]
    flags = [own.name, *(f"-D{name.upper()}_EXTERNAL" for name in names)]
    source = tmp_path / "blisscam.v"
    built = verilator.build(
        source, "blisscam", HARNESS, tmp_path, beside=[own], verilator_flags=flags
    )
    with CheckedEngine(RtlEngine(CONFIG, built)) as engine:
        checks = [check for _, check in selftest.steps(Driver(engine))]
        with pytest.raises(Mismatch) if wrong else nullcontext():
            for check in checks:
                check()


@pytest.mark.skipif(not (OSU.exists() and shutil.which("sta")), reason="it needs OpenSTA")
def test_the_constraints_name_real_ports_and_give_each_a_delay(tmp_path):
    config = replace(CONFIG, array_size=2, chip=True)
    name = export(config, tmp_path, top="chip").stem
    top = re.search(
        rf"^module {name}\(.*?^endmodule", (tmp_path / f"{name}.v").read_text(), re.M | re.S
    )
    ports = re.findall(r"^module.*|^  (?:in|out)put .*|^endmodule", top[0], re.M)
    (tmp_path / "ports.v").write_text("\n".join(ports))
    (tmp_path / "run.tcl").write_text(
        f"read_liberty {OSU}\nread_verilog ports.v\nlink_design {name}\nread_sdc {name}.sdc\n"
        "puts [llength [all_clocks]]\ncheck_setup -no_input_delay -no_output_delay\n"
    )
    command = ["sta", "-no_splash", "-exit", "run.tcl"]
    assert subprocess.check_output(
        command, cwd=tmp_path, text=True, stderr=subprocess.STDOUT
    ).split() == ["3"]
