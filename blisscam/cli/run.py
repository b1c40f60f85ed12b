"""`blisscam run`"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from tqdm import tqdm

from blisscam.cli import loop_options, mode_options, options
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import within
from blisscam.loop.results import in_the_way
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import Setup, pipeline_for
from blisscam.video.sources import DEFAULT_FPS, DEMO_FRAMES, Input


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a video, a folder of images, a .npy stack, or `demo`")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--frames", type=within(1, 10**9), metavar="N", help=f"stop after N (demo: {DEMO_FRAMES})")
    rate = f"frame rate (default: the video's own, otherwise {DEFAULT_FPS:g})"
    add("--fps", type=within(0.01, 10**5, float), help=rate)
    loop_options.add_arguments(parser, engine="rtl")
    mode_options.add_arguments(parser)
    parser.usage = "%(prog)s INPUT --out DIR [options]"


def main(arguments: Namespace) -> None:
    mode = mode_options.chosen(arguments)
    source = Path(arguments.input).resolve()
    for path in in_the_way(arguments.out, mode=arguments.mode != "sparse"):
        if source.is_relative_to(path.resolve()):
            raise BlisscamError(f"the input is in {path}, which a run moves aside; change --out")
    given = options.picked(Input, arguments, name=arguments.input)
    setup = loop_options.setup_of(arguments, given, *mode.option.split())
    if arguments.mode == "sparse":
        summary = _track(setup, source.name, masks=arguments.masks)
    else:
        own = {name: getattr(arguments, name) for name in mode.own.split()}
        with ExitStack() as stack:
            session = import_module(mode.module).start(setup, stack, **own)
            summary = session.record(setup, input=source.name, mode=arguments.mode)
    for note in summary["warnings"]:
        say(f"Warning: {note}.")
    loop_options.print_summary(summary, arguments.out)


def _track(setup: Setup, name: str, *, masks: bool) -> dict[str, Any]:
    clip = setup.input.open()
    with pipeline_for(setup, setup.input.first(clip)) as pipeline:
        report = RunReport(setup, pipeline, name, clip.notes, masks=masks)
        with (
            report.recorder,
            tqdm(clip.frames, total=clip.length, unit="frame", disable=None) as bar,
        ):
            for tracked in pipeline.run(bar):
                report.add(tracked)
    return report.recorder.summary
