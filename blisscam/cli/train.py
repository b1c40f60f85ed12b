"""`blisscam train`"""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from blisscam.cli import options
from blisscam.errors import BlisscamError
from blisscam.files.arguments import within


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="a stopped run here carries on")
    options.add_seed(parser, "the subjects and the weights")
    add(
        "--view",
        choices=("eye", "face"),
        default="eye",
        help="the networks for close-ups (default), or the face view's segmenter alone",
    )
    add(
        "--model",
        choices=("small", "paper", "cnn"),
        default="small",
        help="the segmenter: the shipped ViT (default), the paper's size, or a CNN of equal cost",
    )
    add("--data", type=Path, metavar="DIR", help="your own N.png and N.npy, as half the pictures")
    add("--start", type=Path, metavar="FILE.onnx", help="a segmenter to train further")
    add("--program", type=Path, metavar="FILE.npu", help="an ROI network, for the joint stage")
    for name, least, default, meaning in (
        ("subjects", 4, 4000, "rendered for the ROI network"),
        ("roi-steps", 0, 12_000, "of the ROI network alone; 0 trains only the segmenter"),
        ("steps", 0, 16_000, "of the segmenter alone; 0 trains only the ROI network"),
        ("joint-steps", 0, 600, "of both, in the closed loop"),
        ("threads", 1, 1, "for PyTorch; the result depends on their number"),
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
