"""`blisscam run`

Kinds of input:

- `demo` is a synthetic eye, which `--seed` chooses.
- A folder of images is read in natural order, so `2.png` comes before `10.png`. Hidden files and
  other file types are ignored. If the folder has no ordinary images, its EXR, Radiance and PFM
  files are read, or else its `.npy` files.
- A TIFF file may have many pages. Previews and gain maps inside a photo are ignored.
- A `.npy` file holds one picture, or a stack indexed as `[frame, row, column]`. It may have a last
  axis of colours.
- From a Pupil Capture folder, the run reads `eye0`, the wearer's right eye. `--eye left` reads
  `eye1`. Pupil Core records `eye0` upside down, so that video is rotated if the recording's
  timestamps or `info.player.json` are beside it.
- Raw frames with no header can be in one file or in a folder. They need `--input-size`, and also
  `--input-bits` if a pixel does not have 8 bits. Rows must have no padding.

Times and geometry:

- Frame times come from `NAME_timestamps.npy` if that file is beside the video, and otherwise from
  the video. A video stream with no frame rate is assumed to have 25 frames/s, with a warning. Other
  input is assumed to have 120 frames/s. `--fps` overrides all of these.
- A phone's video is turned upright. A picture of the sensor's own size is not resampled.
- If a video's pixels are not square, the sensor sees the picture stretched to its true shape.
  Stretching a video or rotating `eye0` also affects uncalibrated gaze. Positions, masks,
  `--crop` and calibrations still use the pixels as the file stores them.
- If a video changes size, its frames are scaled to the first size. If its times jump backwards, the
  run continues from the last time. Both cases give a warning, as does interlaced video.

Bit depth:

- Floating-point pixels must be between 0 and 1.
- 16-bit data is assumed to use its full range if the first picture has a value of 16,384 or more.
  Otherwise you must give the depth with `--input-bits`.

Damaged input:

- A damaged video frame gives a warning, and a row in `track.csv` with `valid` 0 and `roi_source`
  `damaged`. Later frames keep their numbers and times. Frames that are predicted from the damaged
  frame also count as damaged, up to the next key frame.
- JPEG has no checksum, so the loss of up to a few dozen bytes can go unnoticed.
- If a video, TIFF or `.npy` file is truncated, its complete frames are read, with a warning. A
  truncated last frame can go unnoticed in a bare HEVC, MPEG or WMV stream. An MP4 file that has
  lost its index cannot be read.

Interrupted runs:

- After Ctrl-C, SIGTERM or SIGHUP, the run still writes its report.
- A run that is killed, or that fills the disk, leaves complete frames that `eval`, `calibrate` and
  `gaze` accept. `summary.json` is written once a second, so it may count fewer frames.
"""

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
    add("input", metavar="INPUT", help="a video, images, a .npy stack, raw frames, or `demo`")
    add("--out", type=Path, required=True, metavar="DIR", help="folder for the results")
    meaning = f"stop after N frames (default: the whole input, or {DEMO_FRAMES} frames of `demo`)"
    add("--frames", type=within(1, 10**9), metavar="N", help=meaning)
    meaning = (
        "begin at input frame N, counted from 0. track.csv and the masks keep the input's frame "
        "numbers, but the packets count from 0. Only for sparse sampling"
    )
    add("--first-frame", type=within(0, 10**9), default=0, metavar="N", help=meaning)
    rate = f"frame rate (default: the video's own, otherwise {DEFAULT_FPS:g})"
    add("--fps", type=within(0.01, 10**5, float), help=rate)
    meaning = f"save the RTL's signals for the frame of packet N as {WAVES}; needs the rtl engine"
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
    """Opens the clip at frame ``first``. Earlier frames are decoded, as seeking can be inexact."""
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
