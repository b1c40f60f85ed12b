"""The time that `make bitstream BOARD=ulx3s` takes with nothing cached but the tools themselves."""

import os
import tempfile
import time

from blisscam.flows import fpga
from hw.boards.catalogue import BOARDS


def main() -> None:
    board = BOARDS["ulx3s"]
    with tempfile.TemporaryDirectory() as os.environ["BLISSCAM_CACHE"]:
        start = time.perf_counter()
        met = fpga.bitstream(board, board.config).met
        minutes = (time.perf_counter() - start) / 60
    print(
        f"The ulx3s bitstream took {minutes:.1f} minutes, and {'met' if met else 'missed'} timing."
    )


if __name__ == "__main__":
    main()
