"""`blisscam run`"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from blisscam.cli import loop_options, mode_options
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import within
from blisscam.loop.results import in_the_way
from blisscam.loop.setup import pipeline_for, results_for
from blisscam.video.clip import first_frame
from blisscam.video.sources import DEFAULT_FPS, DEMO_FRAMES, open_clip, reading_options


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
    mode_options.check(arguments)
    source = Path(arguments.input).resolve()
    for path in in_the_way(arguments.out, mode=arguments.mode != "sparse"):
        if source.is_relative_to(path.resolve()):
            raise BlisscamError(f"the input is in {path}, which a run moves aside; change --out")
    summary = _track(arguments) if arguments.mode == "sparse" else mode_options.run(arguments)
    for note in summary["warnings"]:
        say(f"Warning: {note}.")
    loop_options.print_summary(summary, arguments.out)


def _track(arguments: Namespace) -> dict[str, Any]:
    name = arguments.input
    clip = open_clip(
        name,
        frames=arguments.frames,
        fps=arguments.fps,
        seed=arguments.seed,
        **reading_options(arguments),
    )
    with (
        pipeline_for(arguments, first_frame(clip, name).image) as pipeline,
        results_for(arguments, pipeline, Path(name).resolve().name, clip.notes) as results,
        tqdm(clip.frames, total=clip.length, unit="frame", disable=None) as frames,
    ):
        for tracked in pipeline.run(frames):
            results.add(tracked)
    return results.summary
