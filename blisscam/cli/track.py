"""`blisscam track`

This command writes the same files as `blisscam run`. The ROIs were chosen when the stream was made,
so the tracker cannot change them.

Positions and times depend on where the stream comes from:

- If the stream is still in the folder of its run, positions, frame numbers and times are those of
  that run's input.
- Otherwise positions are in the sensor's pixels, and black bars beside the picture are ignored. A
  stream that was made from a face then needs `--view face`.
- If such a stream has time stamps, they give the frame numbers and the times since the first
  packet. Without stamps, the packets' own numbers are used, at 120 frames/s.

A frame that is missing between two packets gets a row with `valid` 0. Its `roi_source` is `lost`,
or `dropped` if the sensor never sent it. If the frame numbers go backwards, or jump by more than
1,000, numbering continues from the previous row.

Of the optional modes, only the centroid mode can send samples. Packets with no samples are skipped
with a warning. In `summary.json`, `engine` is `saved`. `settings` and `config` are null unless the
stream is in the folder of its run.
"""

from argparse import ArgumentParser, Namespace
from itertools import chain, islice
from pathlib import Path

import numpy as np
from tqdm import tqdm

from blisscam.cli import loop_options, options
from blisscam.engines.choice import Build
from blisscam.errors import BlisscamError, say
from blisscam.files.arguments import within
from blisscam.loop.origin import Origin
from blisscam.loop.results import in_the_way
from blisscam.loop.run_report import RunReport
from blisscam.loop.saved import saved_frames, track_saved
from blisscam.loop.setup import Setup, Tracking, pipeline_for
from blisscam.video.clip import Frame
from blisscam.video.lens import View
from blisscam.video.sources import DEFAULT_FPS, Input

LOOK_AHEAD = 8
"""Packets in which to look for black bars."""


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("stream", type=Path, metavar="STREAM", help="saved packets, or the folder of a run")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    add("--frames", type=within(1, 10**9), metavar="N", help="stop after N frames")
    rate = f"frame rate (default: from the stream's run or its stamps, otherwise {DEFAULT_FPS:g})"
    add("--fps", type=within(0.01, 10**5, float), help=rate)
    meaning = "whether the input was a close-up or a face (default: as in its run, otherwise eye)"
    add("--view", type=View, choices=(View.EYE, View.FACE), help=meaning)
    add("--eye", choices=("left", "right"), help="which eye of the face was shown (default left)")
    loop_options.add_tracking(parser)


def main(arguments: Namespace) -> None:
    stream, out, notes = arguments.stream, arguments.out, list[str]()
    stream = stream / "stream.bin" if stream.is_dir() else stream
    for path in in_the_way(out, mode=False):
        if stream.resolve().is_relative_to(path.resolve()):
            raise BlisscamError(f"the stream is in {path}, which is moved aside; change --out")
    frames = saved_frames(stream, notes)
    ahead = list(islice(frames, LOOK_AHEAD))
    first = ahead[0].samples
    build = Build(size=(first.width, first.height), numbers={"pixel_bits": first.pixel_bits})
    if origin := Origin.of_run(stream, build.config(), first):
        say(f"Positions and times are those of the input of the run in {stream.parent}.")
    origin = origin or Origin.guessed(build.config(), [saved.samples for saved in ahead])

    view = arguments.view or origin.view
    if origin.view is View.FACE and view is View.EYE:
        raise BlisscamError(f"the run in {stream.parent} was of a face; leave --view out")
    tracking = options.picked(Tracking, arguments, view=view)
    eye = arguments.eye or origin.eye or ("left" if view is View.FACE else None)
    setup = Setup(input=Input(eye=eye), build=build, tracking=tracking, out=out)
    blank = Frame(np.zeros(origin.fit.input_shape, np.uint8), 0, origin.fit.geometry)
    with pipeline_for(setup, blank) as pipeline:
        facts = {"engine": "saved", "settings": None, "config": None} | origin.facts
        report = RunReport(setup, pipeline, stream.name, notes, masks=arguments.masks, facts=facts)
        rows = track_saved(pipeline, chain(ahead, frames), origin, view, arguments.fps)
        with report.recorder:
            for tracked in tqdm(islice(rows, arguments.frames), unit="frame", disable=None):
                report.add(tracked)
    for note in notes:
        say(f"Warning: {note}.")
    loop_options.print_summary(report.recorder.summary, out)
