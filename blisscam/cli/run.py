"""`blisscam run`"""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from itertools import chain, islice
from pathlib import Path
from typing import Any

from tqdm import tqdm

from blisscam.cli import loop_options, mode_options, options
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import within
from blisscam.loop.results import WAVES, in_the_way
from blisscam.loop.run_report import RunReport
from blisscam.loop.setup import Setup, pipeline_for
from blisscam.video.clip import Clip
from blisscam.video.sources import DEFAULT_FPS, DEMO_FRAMES, Input


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="INPUT", help="a video, a folder of images, a .npy stack, or `demo`")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--frames", type=within(1, 10**9), metavar="N", help=f"stop after N (demo: {DEMO_FRAMES})")
    meaning = "begin at this frame of the input, counted from 0; the results keep its numbers"
    add("--first-frame", type=within(0, 10**9), default=0, metavar="N", help=meaning)
    rate = f"frame rate (default: the video's own, otherwise {DEFAULT_FPS:g})"
    add("--fps", type=within(0.01, 10**5, float), help=rate)
    meaning = f"save every signal of the RTL during packet N's frame, as {WAVES}"
    add("--waves", type=within(0, 10**9), metavar="N", help=meaning)
    loop_options.add_arguments(parser, engine="rtl")
    mode_options.add_arguments(parser)
    parser.usage = "%(prog)s INPUT --out DIR [options]"


def main(arguments: Namespace) -> None:
    mode = mode_options.chosen(arguments)
    if arguments.first_frame and arguments.mode != "sparse":
        raise BlisscamError(f"--mode {arguments.mode} takes no --first-frame; leave it out")
    source = Path(arguments.input).resolve()
    for path in in_the_way(arguments.out, mode=arguments.mode != "sparse"):
        if source.is_relative_to(path.resolve()):
            raise BlisscamError(f"the input is in {path}, which a run moves aside; change --out")
    given = options.picked(Input, arguments, name=arguments.input)
    setup = loop_options.setup_of(arguments, given, *mode.option.split())
    if arguments.waves is not None and setup.engine != "rtl":
        raise BlisscamError("only the rtl engine saves a waveform; give that, or leave --waves out")
    setup = replace(setup, waves=arguments.waves)
    if arguments.mode == "sparse":
        summary = _track(setup, source.name, arguments.first_frame, masks=arguments.masks)
    else:
        own = {name: getattr(arguments, name) for name in mode.own.split()}
        with ExitStack() as stack:
            session = import_module(mode.module).start(setup, stack, **own)
            summary = session.record(setup, input=source.name, mode=arguments.mode)
    for note in summary["warnings"]:
        say(f"Warning: {note}.")
    loop_options.print_summary(summary, arguments.out)


def _from_frame(given: Input, first: int) -> Clip:
    """The frames before it are read too, since a seek in a video may miss."""
    frames = given.frames or (DEMO_FRAMES if given.name == "demo" else None)
    clip = replace(given, frames=frames and first + frames).open()
    passed = sum(1 for _ in islice(clip.frames, first))
    if passed and not (ahead := list(islice(clip.frames, 1))):
        raise BlisscamError(f"{given.name} ends at frame {passed - 1}; lower --first-frame")
    if passed:
        clip.frames, clip.length = chain(ahead, clip.frames), clip.length and clip.length - first
    return clip


def _track(setup: Setup, name: str, first: int, *, masks: bool) -> dict[str, Any]:
    clip = _from_frame(setup.input, first)
    with pipeline_for(setup, setup.input.first(clip)) as pipeline:
        report = RunReport(setup, pipeline, name, clip.notes, masks=masks)
        with (
            report.recorder,
            tqdm(clip.frames, total=clip.length, unit="frame", disable=None) as bar,
        ):
            for tracked in pipeline.run(bar, first):
                report.add(tracked)
    return report.recorder.summary
