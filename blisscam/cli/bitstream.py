"""`blisscam bitstream`

The sensor is fitted to the FPGA, and the choices are printed. The build takes the largest systolic
array that the multipliers allow. It then takes the largest frame that the link can carry at 15
frames/s, and spends the remaining block RAM on larger memories. The `ecpix5`, `ulx3s` and
`icebreaker` have fixed builds instead. All boards have 8-bit pixels.

A board that is named by its platform class runs at 1 Mbaud. The host tries a board's usual baud
rates by itself, including 6 Mbaud on an iCEBreaker. For any other rate, give the host `--baud` too.

With `--camera`:

- Only the ULX3S boards and the iCEBreaker have camera pins. The `ulx3s-12f` has room for a camera
  only with `--size 80x50`.
- The board crops the middle of the picture, and bins it by the largest power of two that fits.
- The bitstream takes no frames from the PC, and has no cycle counters. Its only mode is `centroid`.

With `--standalone`:

- The NPU's program is stored twice, in a ROM and in the NPU. That leaves room for 320x200 pixels on
  the `ulx3s`, and for 160x100 on the `ulx3s-45f`.
- The iCEBreaker cannot stand alone. A bitstream cannot fill the RAM that holds its weights, and it
  has no other RAM to spare.
- A search of the whole sensor lasts longer than the camera's blanking, so the next frame is
  dropped.
- `live` and `selftest` take control of such a board. Press its FIRE1 button to make it stand alone
  again.
"""

import json
import shutil
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import NamedTuple

from blisscam.cli.board_options import add_baud, add_board, add_camera, add_size, board_and_build
from blisscam.engines.board.lookup import find_board
from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError, say
from blisscam.files import read_json, replacing
from blisscam.flows import fpga
from blisscam.report.terminal import format_table
from golden.config import EXTRAS, OPTIONS, Config
from hw.boards.board import LIVE_RATE, Board
from hw.boards.camera_sensor import camera_fps

_BUILT = (*OPTIONS, *EXTRAS)


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add_board(parser, required=True)
    add("--out", type=Path, required=True, metavar="DIR", help="the folder for BOARD.bit and .json")
    add_size(parser)
    add_baud(parser)
    add_camera(parser)
    add("--keep", action="store_true", help="take the options not given from the last build in DIR")


class _Wishes(NamedTuple):
    build: Build
    baud: int | None
    camera: str | None
    standalone: bool


def _kept(given: _Wishes, report: Path) -> _Wishes:
    """With what is not given taken from the report of the last build."""
    try:
        facts = read_json(report)
        config = facts["config"]
        size: tuple[int, int] | None = given.build.size or (
            int(config["width"]),
            int(config["height"]),
        )
        built = given.build.built or [name for name in _BUILT if config.get(name)]
        if given.camera and not facts.get("camera"):  # That size was chosen for the link.
            size = given.build.size
        return _Wishes(
            Build(size, built),
            given.baud or int(facts.get("baud") or 0),
            given.camera or str(facts.get("camera") or "") or None,
            given.standalone or bool(facts.get("standalone")),
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        raise BlisscamError(f"{report} is damaged; run `make bitstream` again") from None


def _choices(board: Board, config: Config) -> str:
    built = "".join(f", {name}" for name in _BUILT if getattr(config, name))
    link = f"{board.baud:,} baud" if board.baud else "USB"
    most = board.bytes_per_second / (config.pixels + config.cells)
    remark = f" The link limits it to {most:.1f} frames/s; a smaller SIZE is faster."
    remark *= most < LIVE_RATE
    if camera := board.camera:
        window, fps = camera.window(config), camera_fps(camera, board.clock_hz)
        remark = (
            f" It takes the middle {window.width}x{window.height} of the {camera.name}'s picture, "
            f"at {fps:.0f} frames/s{', and stands alone' * bool(board.boot)}."
        )
    return (
        f"For the {board.part.name}: {config.width}x{config.height} pixels, an array of "
        f"{config.array_size}x{config.array_size}, {config.weight_bytes:,} bytes of weights and "
        f"{config.activation_bytes:,} of activations{built}, over {link}.{remark}"
    )


def main(arguments: Namespace) -> None:
    build = Build(arguments.size, arguments.built)
    wishes = _Wishes(build, arguments.baud, arguments.camera, arguments.standalone)
    out = arguments.out / f"{find_board(arguments.board).name}.bit"
    if arguments.keep and out.with_suffix(".json").exists():
        wishes = _kept(wishes, out.with_suffix(".json"))
    board, config = board_and_build(arguments.board, *wishes)
    print(_choices(board, config), flush=True)
    routed = fpga.bitstream(board, config)
    rows: list[tuple[object, ...]] = [(name, *pair) for name, pair in routed.resources.items()]
    for name, (reached, needed) in routed.clocks.items():
        rows.append((f"{name} clock, MHz", f"{needed:.1f}", f"{reached:.1f}"))
    for name, (ns, most) in routed.pins.items():
        rows.append((f"{name}, ns", f"{ns:.1f}", f"{most:.1f}"))
    header = f"{board.name}, {config.width}x{config.height}", "Needed", "Available"
    print(format_table(header, rows))
    if not routed.clocks_met:
        raise BlisscamError(
            f"timing is not met; the slowest paths are in {routed.folder / 'nextpnr.log'}"
        )
    if not routed.met:
        say("Warning: with the pad delays that we assume, the ULPI pins may be too slow.")
    with replacing(out) as draft, replacing(out.with_suffix(".json")) as report:
        shutil.copyfile(routed.folder / "top.bit", draft)
        facts = {"config": vars(config), "resources": routed.resources, "clocks_mhz": routed.clocks}
        asked = {"baud": board.baud, "camera": wishes.camera, "standalone": wishes.standalone}
        report.write_text(json.dumps({"format_version": 1, **facts, **asked}, indent=2) + "\n")
    if board.name == "icesugar":  # Its drive takes a file by this name.
        with replacing(out.with_suffix(".bin")) as draft:
            shutil.copyfile(out, draft)
    print(f"Bitstream: {out}")
