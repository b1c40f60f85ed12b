"""`blisscam doctor`"""

from argparse import ArgumentParser, Namespace

from blisscam.engines.board import doctor

_SECTIONS = (
    ("Tools", doctor.tools, ""),
    ("Boards", doctor.boards, "none seen; try another cable, or --port virtual to simulate one"),
    ("Serial ports", doctor.ports, "none on USB"),
    ("Cameras", doctor.cameras, "none seen; --camera also takes a clip, or `demo`"),
)


def add_arguments(parser: ArgumentParser) -> None:
    """It has none."""


def main(arguments: Namespace) -> None:
    for title, find, otherwise in _SECTIONS:
        lines = [f"NO  {what}: {remedy}" if remedy else f"ok  {what}" for what, remedy in find()]
        print(title, *(lines or [f"--  {otherwise}"]), sep="\n  ")
