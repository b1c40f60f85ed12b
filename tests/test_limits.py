"""Small files that ask for much. Each is tried in a process with a cap on its memory and time."""

import gzip
import json
import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from blisscam.errors import BlisscamError
from blisscam.files import read_whole
from blisscam.flows.area.library import Library
from blisscam.flows.asic.kit import read_kit
from blisscam.flows.energy.constants import read_constants
from blisscam.loop.results import read_summary
from blisscam.tracking.gaze.calibration_file import read_calibration
from tests.conftest import ROOT

MOST_SECONDS, SPARE_BYTES = 30, 200 << 20

CAPPED = f"""
import importlib, json, resource, sys
from blisscam.cli import main
commands = json.loads(sys.argv[1])
for command in commands:
    importlib.import_module("blisscam.cli." + command[0])
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + {SPARE_BYTES},) * 2)
print(*map(main, commands))
"""


def refusals(folder, *commands):
    """The last words of each. They share a process, since starting one takes most of the time."""
    result = subprocess.run(
        [sys.executable, "-c", CAPPED, json.dumps([command.split() for command in commands])],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (MOST_SECONDS,) * 2),
        capture_output=True,
        text=True,
    )
    assert result.stdout.split() == ["1"] * len(commands), result.stderr
    return [line for line in result.stderr.splitlines() if line.startswith("blisscam: ")]


def save_model(path, nodes, **constants):
    maps = helper.make_tensor_value_info("x", TensorProto.FLOAT, (1, 2, 25, 40))
    box = helper.make_tensor_value_info("y", TensorProto.FLOAT, (1, 4))
    stored = [numpy_helper.from_array(np.asarray(v), name) for name, v in constants.items()]
    graph = helper.make_graph(nodes, "greedy", [maps], [box], stored)
    opsets = [helper.make_opsetid("", 17)]
    onnx.save(helper.make_model(graph, opset_imports=opsets, ir_version=8), path)


def greedy_models():
    node, one, vast = helper.make_node, np.ones((1, 2, 2, 2), np.float32), 10**5
    add = node("Add", ["x", "w"], ["y"])
    yield [node("ConstantOfShape", ["s"], ["w"]), add], {"s": [2000, 10**6]}
    yield [node("Expand", ["a", "s"], ["w"]), add], {"a": 1.0, "s": [vast, vast]}
    yield [node("Tile", ["a", "s"], ["w"]), add], {"a": [[1.0]], "s": [vast, vast]}
    yield [node("Range", ["a", "s", "a"], ["w"]), add], {"a": 1, "s": 10**10}
    yield [node("Mul", ["a", "b"], ["w"]), add], {"a": np.ones(vast), "b": np.ones((vast, 1))}
    yield [node("Pad", ["x", "p"], ["y"])], {"p": [0, 0, vast, vast] * 2}
    yield [node("Conv", ["x", "w"], ["y"], pads=[vast] * 4)], {"w": one}
    yield [node("Conv", ["x", "w"], ["y"], dilations=[vast] * 2)], {"w": one}
    yield [node("MaxPool", ["x"], ["y"], kernel_shape=[vast] * 2)], {}
    yield [node("AveragePool", ["x"], ["y"], kernel_shape=[vast] * 2)], {}


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to a memory cap")
def test_what_asks_for_gigabytes_is_refused_without_them(tmp_path):
    cases = {}
    for index, (nodes, constants) in enumerate(greedy_models()):
        save_model(tmp_path / f"{index}.onnx", nodes, **constants)
        cases[f"compile {index}.onnx"] = "the limit is 16,777,216"
    (tmp_path / "bomb.lib.gz").write_bytes(gzip.compress(b" " * 2**20) * 2048)
    (tmp_path / "tiny.lib.gz").write_bytes(gzip.compress(b"library(a) { cell(b) { } }"))
    run = "run demo --engine golden --out out"
    cases |= {
        "synth --out out --liberty bomb.lib.gz": "bomb.lib.gz unpacks to more than",
        "synth --out out --liberty tiny.lib.gz": "tiny.lib.gz has no flip-flop",
        "synth --out out --liberty /dev/zero": "is a device",
        "synth --out out --constants /dev/zero": "is a device",
        "compile /dev/zero --out x.npu": "is a device",
        f"{run} --segmenter /dev/zero": "is a device",
        f"{run} --segmenter 0.onnx": "is not a segmenter",
        f"{run} --calibration /dev/zero": "is a device",
        f"{run} --program /dev/zero": "more than 16,777,216 bytes",
    }
    for message, line in zip(cases.values(), refusals(tmp_path, *cases), strict=True):
        assert message in line


def test_a_pipe_is_read_only_up_to_the_limit():
    with subprocess.Popen(["yes"], stdout=subprocess.PIPE) as endless:
        with pytest.raises(BlisscamError, match="has more than 5,000 bytes"):
            read_whole(Path(f"/dev/fd/{endless.stdout.fileno()}"), 5000)
        endless.kill()


@pytest.mark.parametrize(
    ("name", "text", "read"),
    [
        ("deep.json", "[" * 5000, lambda path: read_calibration(path, (640, 400))),
        ("summary.json", "[" * 5000, lambda path: read_summary(path.parent)),
        ("deep.toml", "a = " + "[" * 5000, read_constants),
        ("kit.toml", "a = " + "[" * 5000, lambda path: read_kit(path, path.parent)),
        ("deep.lib", "library(a) { cell(b) {" + "pin(c) {" * 5000 + "}" * 5002, Library.read),
    ],
    ids=["calibration", "summary", "constants", "kit", "liberty"],
)
def test_a_deeply_nested_file_is_refused_by_name(tmp_path, name, text, read):
    (tmp_path / name).write_text(text)
    with pytest.raises(BlisscamError, match=name):
        read(tmp_path / name)


@pytest.mark.parametrize("version", ['"3"', "0", "-1", "2.5", "true", "null", "[4]"])
def test_only_a_later_version_is_told_to_upgrade(tmp_path, version):
    (path := tmp_path / "c.json").write_text(f'{{"calibration_version": {version}}}')
    with pytest.raises(BlisscamError, match="is not a calibration"):
        read_calibration(path, (640, 400))
    path.write_text('{"calibration_version": 99}')
    with pytest.raises(BlisscamError, match="version 99; upgrade"):
        read_calibration(path, (640, 400))


def test_a_reference_with_two_eyes_is_refused_and_no_score_is_infinite(cli, refused, tmp_path):
    """The run has no summary, as when an earlier release was killed."""
    (tmp_path / "track.csv").write_text("frame,valid,pupil_x,pupil_y\n7,0,,\n")
    reference, rows = tmp_path / "r.csv", "frame,pupil_x,pupil_y,diameter\n7,10,20,9\n"
    reference.write_text(rows + "7,50,20,9\n")
    refused("two different rows for frame 7", "eval", tmp_path, "--reference", reference)
    reference.write_text(rows + "7,10,20,9\n7,,,\n")
    result = cli("eval", tmp_path, "--reference", reference)
    assert result.out.startswith("1 frame, hit rate 0.0 %, no median error")
