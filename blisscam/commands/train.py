"""`blisscam train`"""

from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path

from blisscam.commands import options
from blisscam.commands.options import within
from blisscam.errors import BlisscamError
from blisscam.files import replacing


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    options.add_seed(parser, "the subjects and the weights")
    parser.add_argument("--subjects", type=within(4, 10**6), default=4000, metavar="N")
    parser.add_argument("--steps", type=within(1, 10**8), default=30_000, metavar="N")


def main(arguments: Namespace) -> None:
    if not find_spec("torch"):
        raise BlisscamError('training needs PyTorch; in the checkout, run pip install ".[train]"')
    from blisscam.training import roi_fit

    out = arguments.out
    network = roi_fit.fit(
        out, subjects=arguments.subjects, steps=arguments.steps, seed=arguments.seed
    )
    with replacing(out / "roi.npu") as draft:
        network.to_program().save(draft)
    print(f"Program: {out / 'roi.npu'}")
