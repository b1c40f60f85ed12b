"""What `blisscam verilog` writes, in the tools of those who will use it."""

import json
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
from blisscam.errors import BlisscamError
from blisscam.flows import tools, verilator
from blisscam.flows.export import export
from blisscam.flows.ip.constraints import top_ports
from blisscam.flows.ip.headers import c_array, c_header, registers_of
from blisscam.loop import selftest
from blisscam.streams import read_stream
from golden import camera, link
from golden.config import Config
from golden.link.stamp import unstamped
from golden.link.wire import Opcode
from golden.registers import Access
from golden.systolic.assembler import assemble, fitted
from golden.systolic.program import Program
from tests.conftest import ROOT

CONFIG = Config(width=37, height=27, array_size=4)
CAMERA = Config(width=80, height=50, array_size=4, stamps=True)
LEFT = {"top": "camera", "prefix": "left", "gate_clock": True}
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


def test_the_c_example_closes_the_loop_under_fusesoc(tmp_path):
    name = export(CAMERA, tmp_path, **LEFT).stem
    fusesoc(tmp_path, "lint", name)
    strict = ["-x", "c", "-std=c99", "-Wall", "-Werror", "-fsyntax-only", f"{name}_example.c"]
    tools.run("c", [verilator.find_compiler()[0], *strict], tmp_path)

    (waivers,) = tmp_path.glob("*.vlt")
    waivers.write_text(waivers.read_text() + "lint_off -rule NEWERTHANTHISVERILATOR\n")
    lines = re.findall(r"^Frame .*", fusesoc(tmp_path, "sim", name), re.M)
    sent = list(read_stream(next(tmp_path.rglob("stream.bin"))))
    assert [packet.source.name for packet in sent] == ["WHOLE", *["NETWORK"] * 3]
    driver, (y, x) = Driver(GoldenEngine(CAMERA)), np.indices((50, 80))
    for frame, (line, packet) in enumerate(zip(lines, sent, strict=True)):
        *printed, found_x, found_y = map(int, re.findall(r"\d+", line))
        assert printed == [frame, len(packet.values), *packet.roi]
        disc = (x - 32 - 2 * frame) ** 2 + (y - 25) ** 2 < 64
        picture = np.where(disc, 20, 150 + (3 * x + 5 * y) % 64).astype(np.uint8)
        values, mask = packet.image()
        assert np.array_equal(values, mask * picture.astype(int) << 2)
        assert packet.stamp.source_frame == frame
        if not frame:
            assert driver.capture(picture)[1] == unstamped(packet.to_bytes())
            continue
        assert disc[packet.roi.slices].sum() == disc.sum() and packet.roi.area < CAMERA.pixels / 3
        assert abs(complex(found_x - 32 - 2 * frame, found_y - 25)) < 2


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
        {"top": "imager"},
        {"top": "events", "banks": 3},
    ],
    ids=["link", "csi2", "raw8", "chip", "pixels", "receiver", "imager", "events"],
)
def test_fusesoc_runs_both_targets_of_the_other_tops(tmp_path, options):
    changes = {"chip": {"chip": True}, "events": {"width": 16}}.get(options.get("top"), {})
    name = export(replace(CONFIG, **changes), tmp_path, **options).stem
    fusesoc(tmp_path, "lint", name)
    assert "answers as the model does" in fusesoc(tmp_path, "sim", name)


@pytest.mark.parametrize("top", ["link", "camera"])
def test_the_systemrdl_map_is_the_register_table(tmp_path, top):
    config, options = (CAMERA, LEFT) if top == "camera" else (CONFIG, {})
    compiler = RDLCompiler()
    compiler.compile_file(str(export(config, tmp_path, **options).with_suffix(".rdl")))
    rdl = compiler.elaborate().top
    found = {
        r.inst_name: (r.absolute_address, f.width, f.get_property("reset"), f.is_sw_writable)
        for r in rdl.registers()
        for f in r.fields()
    }
    writable = Access.SETTING, Access.STROBE, Access.FLAGS
    assert found == {
        name: (4 * r.address, r.bits, r.reset, r.access in writable)
        for name, r in registers_of(top, config).items()
    }
    windows = {m.inst_name: (m.absolute_address, m.size) for m in rdl.children() if m.external}
    if top == "camera":
        assert windows.pop("feedback") == (camera.FEEDBACK_BASE, 1000)
        base, size = windows.pop("program")
        assert base == camera.PROGRAM_BASE and config.weight_bytes < size
        assert base + size <= 1 << camera.address_bits(config)
    assert not windows


def test_the_headers_of_two_tops_share_a_c_file_if_they_are_of_one_build(tmp_path):
    def compiles(*texts):
        (tmp_path / "both.c").write_text("".join(texts))
        command = [*verilator.find_compiler(), "-Werror", "-fsyntax-only", "both.c"]
        return tools.run("c", command, tmp_path)

    headers = c_header(CONFIG), c_header(replace(CONFIG, chip=True), "chip")
    use = "int both = BLISSCAM_REG_DROPPED + BLISSCAM_REG_EARLY;"
    compiles(*headers, c_header(CONFIG, "camera"), *headers, use, c_array(b"1", "int", CONFIG))
    for top in ("link", "camera"):
        with pytest.raises(BlisscamError, match="with --prefix"):
            compiles(*headers, c_header(CAMERA, top))


@pytest.mark.parametrize("top", ["link", "camera"])
def test_readmemh_gives_what_loads_the_program(tmp_path, top):
    config, options = (CAMERA, LEFT) if top == "camera" else (CONFIG, {})
    name = export(config, tmp_path, **options).stem
    title, *words = (tmp_path / f"{name}_program.hex").read_text().splitlines()
    data = b"".join(bytes.fromhex(word)[::-1] for word in words)
    binary = assemble(Program.load(SHIPPED_PROGRAM), config)
    assert title.startswith(f"// For $readmemh: {len(words)} words")
    if top == "camera":
        assert data == binary + bytes(-len(binary) % 4)
    else:
        assert link.unframe(data) == bytes([Opcode.LOAD]) + binary


@SLOW
def test_the_program_that_a_build_is_fitted_to_is_the_one_that_is_written(cli, tmp_path):
    path = ROOT / "tests" / "stored" / "roi-1f733f6.npu"
    options = "--top", "camera", "--size", "80x50", "--array-size", 4, "--fit", path
    assert cli("verilog", "--out", tmp_path, *options).status == 0
    program = Program.load(path)
    config = fitted(program, Config(width=80, height=50, array_size=4))
    array = c_array(assemble(program, config), "program", config)
    assert (tmp_path / "blisscam_camera_program.h").read_text() == array


def test_the_camera_top_says_what_blanking_it_needs(cli, tmp_path):
    options = "--top camera --size 80x50 --array-size 4 --with stamps --prefix left --gate-clock"
    printed = cli("verilog", "--out", tmp_path, *options.split()).out
    cycles = camera.safe_blanking(CAMERA, Program.load(SHIPPED_PROGRAM))
    assert f"{cycles:,} cycles for any ROI" in printed
    assert printed.partition("\n")[2] in (tmp_path / "left_ports_camera.md").read_text()


def test_the_ports_name_their_buses_and_the_polarity_of_the_reset(tmp_path):
    text = export(CAMERA, tmp_path, **LEFT).with_suffix(".v").read_text()
    declared = re.findall(r"((?:  \(\* X_.*\n)+)  (?:in|out)put (?:\S+ )??(\w+);", text)
    marks = {port: above for above, port in declared}
    assert marks.keys() == top_ports("left_blisscam_camera", text).keys()
    assert "POLARITY ACTIVE_HIGH" in marks["rst"] and "ASSOCIATED_RESET rst" in marks["clk"]
    assert set(re.search(r"BUSIF (\S+),", marks["clk"])[1].split(":")) == {"video", "axi", "tx"}
    assert "aximm:1.0 axi WSTRB" in marks["axi_wstrb"]
    assert "axis:1.0 video TUSER" in marks["video_tuser"]


@pytest.mark.parametrize(
    ("module", "added"),
    [("blisscam_camera", []), ("blisscam_receiver", ["source_frame", "cycles"])],
)
def test_a_modules_header_is_the_released_one_and_then_the_new_ports(tmp_path, module, added):
    """Amaranth has always put the inputs first, but for the first of them."""
    text = export(CAMERA, tmp_path, **{"top": "receiver"} if added else LEFT).with_suffix(".v")
    header = re.search(rf"^module \w*{module}\((.*?)\);", text.read_text(), re.M | re.S)[1]
    released = json.loads((ROOT / "tests/stored/surface-d73e66e.json").read_text())["verilog"]
    (first, *inputs), outputs = (
        [port for port, about in released[module].items() if about.startswith(way)]
        for way in ("input", "output")
    )
    assert re.findall(r"\w+", header) == [*inputs, "clk", "rst", *outputs, first, *added]


def test_two_prefixed_builds_share_a_design(tmp_path, refused):
    def complaints(*paths):
        compilation = pyslang.ast.Compilation()
        for path in paths:
            compilation.addSyntaxTree(pyslang.syntax.SyntaxTree.fromFile(str(path)))
        found = compilation.getAllDiagnostics()
        return [d for d in found if d.isError() or "Duplicate" in str(d.code)]

    left, right = (
        export(config, tmp_path, top="camera", prefix=prefix, gate_clock=True).with_suffix(".v")
        for prefix, config in (("left", CAMERA), ("right_", replace(CONFIG, array_size=2)))
    )
    (again := tmp_path / "again.v").write_text(left.read_text())
    assert not complaints(left, right) and complaints(left, again)
    (tmp_path / "both.c").write_text(
        '#include "left_blisscam_camera.h"\n#include "right_blisscam_camera.h"\n'
        '#include "left_blisscam_decoder.h"\n#include "right_blisscam_decoder.h"\n'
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
