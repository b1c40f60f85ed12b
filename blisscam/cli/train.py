"""`blisscam train`

Training needs PyTorch, from the `train` extra. It has three stages: the ROI network, the segmenter,
and then both together. It writes `small.npu` for `run --program`, and `small.onnx` for
`run --segmenter`. The files are named after `--model`. Copies from before the joint stage have
`-separate` in their names.

- `--steps 0` trains only the ROI network, and writes `roi.npu`.
- `--roi-steps 0` trains only the segmenter.
- `--program` replaces the first stage with an ROI network that is already trained.
- `--view face` trains only the segmenter for faces, and writes `iris.onnx`. `run --segmenter` takes
  either kind of segmenter, and uses it for the view that it was trained for.
- `--data` takes pictures `N.png` with labels `N.npy`. The labels are 0 for background, 1 for
  sclera, 2 for iris and 3 for pupil. The files lie side by side, or in `images/` and `labels/` as
  in OpenEDS.
- `--model paper` is the paper's ViT, with 12 + 2 blocks, width 192 and 3 heads. It needs far more
  training than two cores can give.
"""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from blisscam.cli import options
from blisscam.errors import BlisscamError
from blisscam.files.arguments import within


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        required=True,
        metavar="DIR",
        help="a folder for the networks; interrupted training in it is resumed",
    )
    options.add_seed(parser, "the subjects and the weights")
    add(
        "--view",
        choices=("eye", "face"),
        default="eye",
        help="train the networks for close-ups (default), or the segmenter for faces",
    )
    add(
        "--model",
        choices=("small", "paper", "cnn"),
        default="small",
        help="the segmenter: the shipped ViT (default), the paper's size, or a CNN of equal cost",
    )
    add(
        "--data",
        type=Path,
        metavar="DIR",
        help="your own labelled pictures, which become half of the segmenter's data",
    )
    add("--start", type=Path, metavar="FILE.onnx", help="a segmenter to train further")
    add(
        "--program",
        type=Path,
        metavar="FILE.npu",
        help="a trained ROI network to use in the joint stage",
    )
    for name, least, default, meaning in (
        ("subjects", 4, 4000, "synthetic people to render for the ROI network"),
        ("roi-steps", 0, 12_000, "training steps for the ROI network alone"),
        ("steps", 0, 16_000, "training steps for the segmenter alone"),
        ("joint-steps", 0, 600, "training steps for both networks together"),
        ("threads", 1, 1, "PyTorch threads; the result depends on their number"),
    ):
        kind = within(least, 10**7)
        add(
            f"--{name}",
            type=kind,
            default=default,
            metavar="N",
            help=f"{meaning} (default {default})",
        )


def main(arguments: Namespace) -> None:
    if not find_spec("torch"):
        raise BlisscamError('training needs PyTorch; in the checkout, run pip install ".[train]"')
    from blisscam.learning.training.pipeline import Plan, train, train_iris

    if arguments.view == "face":
        if arguments.data or arguments.start or arguments.program or arguments.model != "small":
            raise BlisscamError("--view face takes none of --data, --model, --start and --program")
        if not arguments.steps:
            raise BlisscamError("--view face trains only a segmenter; give --steps 1 or more")
        numbers = {name: getattr(arguments, name) for name in ("steps", "seed", "threads")}
        segmenter = train_iris(arguments.out, **numbers)
        print(f"To use it: blisscam run INPUT --out DIR --segmenter {segmenter}")
        return
    if not (arguments.steps or arguments.roi_steps):
        raise BlisscamError("there is nothing to train; give --steps or --roi-steps")
    if arguments.program and not (arguments.steps and arguments.joint_steps):
        raise BlisscamError("--program is for the joint stage; give --steps and --joint-steps")
    plan = options.picked(Plan, arguments)
    made = train(
        plan, arguments.out, arguments.data, arguments.threads, arguments.start, arguments.program
    )
    flags = (f"--{'program' if path.suffix == '.npu' else 'segmenter'} {path}" for path in made[:2])
    print("To use the result: blisscam run INPUT --out DIR", *flags)
