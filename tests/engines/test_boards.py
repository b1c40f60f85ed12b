"""Choosing a board, fitting the build to it, and loading it. No test here routes anything."""

import json
import shlex
import subprocess
from types import SimpleNamespace

import pytest

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.engines.board import loading
from blisscam.flows import fpga
from golden.systolic.assembler import assemble
from golden.systolic.program import Program
from hw.boards.catalogue import BOARDS
from hw.boards.parts import block_rams, multipliers
from tests.conftest import ROOT

OWN_BOARD = """
from amaranth.build import *
from amaranth.vendor import LatticeECP5Platform
from amaranth_boards.resources import UARTResource

class MyPlatform(LatticeECP5Platform):
    device, package, speed, default_clk = "LFE5U-25F", "BG256", "6", "clk"
    resources = [Resource("clk", 0, Pins("P6", dir="i"), Clock({}))]
    resources += [UARTResource(0, rx="A9", tx="B9")]
    connectors = []
"""


@pytest.fixture
def built(monkeypatch, tmp_path):
    """The netlists that would have been routed, with nextpnr's arguments."""
    calls = []

    def route(family, netlist, folder, arguments):
        calls.append((netlist, arguments))
        report = {"utilization": {}, "fmax": {}, "critical_paths": []}
        (folder / "report.json").write_text(json.dumps(report))
        for name in ("top.txt", "top.bit"):
            (folder / name).touch()
        return fpga.Routed.read(folder)

    monkeypatch.setenv("BLISSCAM_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(fpga, "place_and_route", route)
    monkeypatch.setattr(fpga.tools, "run", lambda *_: "")
    return calls


@pytest.mark.parametrize("name", BOARDS)
def test_every_build_fits_its_part_and_holds_the_shipped_network(name):
    board = BOARDS[name]
    assemble(Program.load(SHIPPED_PROGRAM), board.config)
    assert multipliers(board.config) <= board.part.dsps
    assert board.part.family == "ice40" or block_rams(board.config) <= board.part.rams


def test_a_larger_frame_or_a_mode_takes_room_from_the_memories(refused, tmp_path):
    board = BOARDS["ulx3s-25f"]
    for config in (board.build((320, 200)), board.build(centroid=True, events=True)):
        assert block_rams(config) <= 56 and config.link_buffer < board.config.link_buffer
    assert BOARDS["ulx3s-45f"].build(isp=True).array_size == 4
    options = ("bitstream", "--out", tmp_path, "--board")
    refused("holds 65,536 pixels", *options, "ulx3s-25f", "--size", "640x400")
    refused("cannot make 7,000,000 baud", *options, "icebreaker", "--baud", 7_000_000)
    refused("has no UART", *options, "orangecrab", "--baud", 1_000_000)


def test_a_users_own_platform_builds(cli, refused, built, tmp_path):
    (path := tmp_path / "my board.py").write_text(OWN_BOARD.format(27e6))
    result = cli("bitstream", "--out", tmp_path, "--board", path)
    assert result.status == 0 and "For the ECP5 25F: 160x100 pixels, an array of 4x4" in result.out
    assert (tmp_path / "my.bit").exists() and built[0][1][:3] == ["--25k", "--package", "CABGA256"]
    refused("--cable", "program", "--board", f"{path}:MyPlatform", tmp_path)
    refused("--port", "selftest", "--board", path)
    path.write_text(OWN_BOARD.format(1e6))
    refused("cannot make 30 MHz from its 1 MHz", "bitstream", "--out", tmp_path, "--board", path)


@pytest.mark.parametrize(
    ("board", "reason"),
    [
        ("amaranth_boards.fomu_pvt:FomuPVTPlatform", "has no UART"),
        ("amaranth_boards.icestick.ICEStickPlatform", "iCE40HX1K"),
        ("amaranth_boards.arty_a7:ArtyA7_35Platform", "neither an iCE40 UP5K nor an ECP5"),
        ("amaranth_boards.ulx3s", "amaranth_boards.ulx3s:ULX3S_12F_Platform"),
        ("amaranth_boards.none:X", "cannot be loaded"),
        ("missing.py", "cannot be loaded"),
        ("json:loads", "no platform class"),
        ("ulx4s", "invalid choice"),
    ],
)
def test_a_board_that_cannot_is_told_why(refused, tmp_path, board, reason):
    refused(reason, "bitstream", "--out", tmp_path, "--board", board)


@pytest.mark.signoff
def test_make_program_loads_what_make_bitstream_built(cli, built, tmp_path, monkeypatch):
    def make(*words):
        command = ["make", "-n", "-o", ".venv/.fpga", "--no-print-directory", *words, "BOARD=ulx3s"]
        recipe = subprocess.check_output(command, cwd=ROOT, text=True).replace("\\\n", "")
        for line in recipe.splitlines():
            assert cli(*shlex.split(line)[3:]).status == 0
        return json.loads((tmp_path / "build" / "bitstream" / "ulx3s.json").read_text())

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("blisscam.cli.program.load", lambda *_, **__: None)
    first = make("bitstream", "SIZE=32x20", "WITH=events delta", "BAUD=1000000")
    assert first["config"]["width"] == 32 and first["config"]["events"] and first["baud"] == 10**6
    assert make("program") == first and len(built) == 1
    (pins,) = (tmp_path / "cache").glob("bitstream-*/pins")
    assert all(f'SITE "{esp32}"' in pins.read_text() for esp32 in ("L2", "F1"))


def test_the_makefile_finds_python_on_windows():
    command = ["make", "-n", "-o", ".venv/.dev", "lint", "OS=Windows_NT"]
    assert ".venv/bin" not in subprocess.check_output(command, cwd=ROOT, text=True)


@pytest.fixture
def program(cli, tmp_path, monkeypatch):
    """Loads a board with stand-ins for the loaders. Gives the result, and their command lines."""
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "a.bit").touch()

    def call(board, *options, works="true"):
        (log := tmp_path / "log").write_text("")
        for name in ("openFPGALoader", "icesprog"):
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >> "{log}"\n{works}\n')
            (tmp_path / name).chmod(0o755)
        result = cli("program", "--board", board, tmp_path / "a.bit", *options)
        return result, log.read_text().splitlines()

    return call


def test_program_names_the_missing_file_tool_or_rule(refused, program, tmp_path):
    refused("make bitstream", "program", "--board", "ulx3s", tmp_path)
    refused("package openfpgaloader", "program", "--board", "ulx3s", tmp_path / "a.bit")
    assert 'idProduct}=="6015"' in program("ulx3s", works="false")[0].err


def test_an_ecpix5_of_revision_3_is_loaded(program, monkeypatch):
    monkeypatch.setattr(loading, "plugged_in", set)
    result, calls = program("ecpix5", works='test "$2" = ft4232')
    assert result.status == 0 and len(calls) == 2
    monkeypatch.setattr(loading, "plugged_in", lambda: {(0x0403, 0x6011)})
    result, calls = program("ecpix5", works="false")
    assert len(calls) == 1 and '"6011"' in result.err and '"6010"' not in result.err


@pytest.mark.parametrize(
    ("arguments", "words", "flash"),
    [
        (["ulx3s-12f"], "--board ulx3s --file-type bit /", False),
        (["ulx3s", "--flash", "--serial", "K7"], "--write-flash --ftdi-serial K7", True),
        (["ecpix5", "--cable", "dirtyJtag"], "--board ecpix5 --cable dirtyJtag --file", False),
        (["ulx3s", "--cable", "ft231X"], "--board ulx3s --cable ft231X --file", False),
        (["orangecrab", "--cable", "ft232"], "openFPGALoader --cable ft232 --file", False),
        (["icebreaker"], "--board ice40_generic --file-type bin", True),
        (["icesugar"], "icesprog /", True),
        (["orangecrab"], "--board orangeCrab", True),
    ],
)
def test_program_says_when_it_writes_the_flash(program, arguments, words, flash):
    result, (call,) = program(*arguments)
    assert result.status == 0 and words in call and ("flash" in result.err) == flash


def test_the_manuals_example_of_another_board_is_given_its_pins(program):
    board = "amaranth_boards.icepi_zero", "--cable", "ft231X"
    result, calls = program(*board)
    assert result.status and "TDI:TDO:TCK:TMS" in result.err and not calls
    assert (
        "--cable ft231X --pins=RI:CTS:DSR:DCD" in program(*board, "--pins", "RI:CTS:DSR:DCD")[1][0]
    )
    assert "CABLE=ft231X PINS=RI:CTS:DSR:DCD" in (ROOT / "docs" / "bring-up.md").read_text()


def test_only_the_icebreaker_with_the_serial_number_is_written(program, monkeypatch):
    def chip(serial, address):
        facts = {"VendorID": 0x0403, "SerialNumber": serial, "BusNumber": 3}
        facts["DeviceAddress"] = address
        return SimpleNamespace(**{f"get{name}": lambda v=v: v for name, v in facts.items()})

    chips = [chip("A", 4), chip("B", 12), chip("C", 5), chip("C", 6)]
    bus = SimpleNamespace(USBError=OSError), SimpleNamespace(getDeviceList=lambda **_: chips)
    monkeypatch.setattr(loading, "open_libusb", lambda: bus)
    assert "--busdev-num 3:12 " in program("icebreaker", "--serial", "B")[1][0]
    for serial in "CD":
        result, calls = program("icebreaker", "--serial", serial)
        assert "nothing was written" in result.err and not calls


@pytest.mark.parametrize(
    ("words", "loaded"),
    [("Loading: Done", True), ("Loading: Fail", False), ("Error: dfuERROR state", False)],
)
def test_a_failed_dfu_download_is_not_called_loaded(program, words, loaded):
    result, _ = program("orangecrab", works=f"echo {words} >&2")
    assert words in result.out and ("Loaded" in result.out) == loaded == (result.status == 0)


def test_the_icesugar_also_gets_a_file_for_its_drive(cli, tmp_path, monkeypatch):
    (tmp_path / "top.bit").touch()
    monkeypatch.setattr(fpga, "bitstream", lambda *_: fpga.Routed(tmp_path, {}, {}))
    assert cli("bitstream", "--board", "icesugar", "--out", tmp_path).status == 0
    assert (tmp_path / "icesugar.bin").exists() and (tmp_path / "icesugar.bit").exists()


def test_the_camera_is_kept_for_make_program(cli, tmp_path, monkeypatch):
    (tmp_path / "top.bit").touch()
    monkeypatch.setattr(fpga, "bitstream", lambda *_: fpga.Routed(tmp_path, {}, {}))
    build = "bitstream", "--board", "ulx3s-45f", "--out", tmp_path, "--keep"
    assert "160x100" in cli(*build).out
    first = cli(*build, "--camera", "ov7670").out
    assert "320x200" in first and "at 30 frames/s" in first and cli(*build).out == first
