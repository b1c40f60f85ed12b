"""The `blisscam` command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module, metadata
from typing import NoReturn

from blisscam.errors import BlisscamError

COMMANDS = {
    "run": "take a clip through the sensor and track the pupil",
    "track": "track the pupil in a saved stream",
    "decode": "turn a saved stream into NumPy arrays",
    "verilog": "write the sensor and its blocks as Verilog, with a C header",
    "synth": "report each block's area, and the energy and latency of a frame",
    "asic": "place and route the chip, or a block, in a standard-cell library",
    "energy": "report a frame's energy, block by block, for a clip and a setting",
    "analog": "simulate the pixel in transistors, under the chip's own phases",
    "sweep": "compare builds and budgets by area, cycles and error",
    "bitstream": "build the sensor for an FPGA board",
    "program": "load a bitstream into a board",
    "doctor": "list the boards, ports and cameras here, and any missing tool or permission",
    "selftest": "check a board's link, registers and frames against the model",
    "live": "track a camera's eye, on a board or in simulation, with a view in the browser",
    "virtual-board": "simulate a UART board behind a serial port",
    "calibrate": "fit the eye model to known gaze targets",
    "gaze": "apply a calibration to a finished run",
    "eval": "score a run against a reference, or repeat the paper's studies on synthetic eyes",
    "train": "train the ROI network and the segmenter",
    "compile": "turn an ONNX network into an NPU program",
}
"""Each is a module of `blisscam.cli` with `add_arguments` and `main`, loaded only if used."""

_OUT_IS_A_FILE = ("decode", "calibrate", "compile")
_OUT_IS_SHARED = ("verilog", "bitstream")
"""Several builds may go into one folder, as under `make -j`, so these take turns."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"blisscam: {message}; see `{self.prog} --help`\n")


def describe(name: str, parser: argparse.ArgumentParser) -> None:
    """Gives ``parser`` a command's options. Its module's docstring becomes the end of the help."""
    module, purpose = import_module(f"blisscam.cli.{name.replace('-', '_')}"), COMMANDS[name]
    parser.description = f"{purpose[0].upper()}{purpose[1:]}."
    parser.epilog = (module.__doc__ or "").partition("\n")[2].strip()
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    module.add_arguments(parser)
    parser.set_defaults(main=module.main)


def main(argv: Sequence[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    # Our matrices are small: BLAS threads would only spin, and take a core from the simulator.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)  # Under `nohup` we carry on.
    parser = _Parser(prog="blisscam", description="A sparse-sampling eye-tracking image sensor.")
    parser.add_argument("--version", action="version", version=metadata.version("blisscam"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        subparser = commands.add_parser(name, help=purpose)
        if name in argv[:1]:
            describe(name, subparser)
    arguments = parser.parse_args(argv)

    from golden.systolic.program import ProgramError  # NumPy loads after the setting above.

    try:
        with _out_locked(argv[0], arguments):
            arguments.main(arguments)
    except (BlisscamError, ProgramError) as error:
        return _fail(str(error))
    except BrokenPipeError:  # Whoever read the output, such as `head`, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        return _fail(f"{place}{error.strerror or error}; check the path, its rights and free space")
    except MemoryError:
        return _fail("there is not enough memory; free some, or give a smaller input or --size")
    except KeyboardInterrupt:
        return _fail("interrupted; what was finished is kept", 130)
    return 0


def _out_locked(command: str, arguments: argparse.Namespace) -> AbstractContextManager[None]:
    from blisscam.files.lock import locked  # It is slow to load, and --help needs none.

    if command in _OUT_IS_A_FILE or not vars(arguments).get("out"):
        return nullcontext()
    return locked(arguments.out, wait=command in _OUT_IS_SHARED)


def _fail(message: str, status: int = 1) -> int:
    print(f"blisscam: {message}", file=sys.stderr)
    return status
