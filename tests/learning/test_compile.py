"""Networks quantised by ONNX Runtime, with ONNX Runtime as the oracle."""

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import helper, numpy_helper
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static

from blisscam.learning.compiler.onnx_import import compile_onnx
from golden.config import Config
from golden.systolic import npu
from golden.systolic.program import Program

MAPS = np.random.default_rng(1).integers(128, size=(40, 1, 2, 25, 40)) * np.random.default_rng(
    2
).random((40, 1, 2, 1, 1))
MAPS = MAPS.astype(np.int8)


def float_model(
    path, activation="Relu", hidden=12, matmul=False, box=(20, 5), gain=1 / 64, rows=25, **conv
):
    rng, nodes, constants = np.random.default_rng(0), [], []

    def add(operator, *arrays, **attributes):
        names = [f"c{len(constants) + i}" for i in range(len(arrays))]
        constants.extend(
            numpy_helper.from_array(np.float32(a), n) for a, n in zip(arrays, names, strict=True)
        )
        nodes.append(
            helper.make_node(
                operator, [f"t{len(nodes)}", *names], [f"t{len(nodes) + 1}"], **attributes
            )
        )

    def weights(*shape):
        return rng.normal(0, (2 / np.prod(shape[1:])) ** 0.5, shape)

    add(
        "Conv",
        weights(6, 2, 5, 5) * gain,
        rng.normal(0, 0.1, 6),
        strides=[2, 2],
        pads=[2, 1, 2, 3],
        **conv,
    )
    add(activation)
    add("Conv", weights(10, 6, 3, 3), strides=[3, 3])
    add("Relu")
    add("Flatten")
    if matmul:
        add("MatMul", weights(hidden, 240).T)
        add("Add", rng.normal(0, 0.1, hidden))
    else:
        add("Gemm", weights(hidden, 240), rng.normal(0, 0.1, hidden), transB=1)
    add("Relu")
    add("Gemm", weights(4, hidden).T * box[1], np.full(4, box[0]))
    ends = [
        helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, s)
        for n, s in (("t0", [1, 2, rows, 40]), (f"t{len(nodes)}", [1, 4]))
    ]
    graph = helper.make_graph(nodes, "roi", ends[:1], ends[1:], constants)
    onnx.save(
        helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path
    )
    return path


def quantised(path, input_scale=1, **options):
    class Reader(CalibrationDataReader):
        batches = iter(MAPS)

        def get_next(self):
            maps = next(self.batches, None)
            return None if maps is None else {"t0": np.float32(maps) * input_scale}

    quantize_static(path, out := path.with_name("quantised.onnx"), Reader(), **options)
    return out


def disagreement(model, program, input_scale=1, cells=1):
    """How far the NPU's edges are from the quarter-cells that hold the oracle's."""
    options = onnxruntime.SessionOptions()
    options.add_session_config_entry("session.x64quantprecision", "1")  # Exact on AVX2 too.
    session = onnxruntime.InferenceSession(model, options)
    oracle = np.array(
        [session.run(None, {"t0": np.float32(maps) * input_scale})[0][0] for maps in MAPS]
    )
    ours = np.array([npu.infer(program, *maps[0]) for maps in MAPS]) + 128.0
    assert (4 * oracle * cells).std(axis=0).min() > 2, "the outputs must vary for this to be a test"
    return np.abs(ours - np.floor(4 * oracle * cells))


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ({}, {}),
        ({}, {"per_channel": True, "activation_type": QuantType.QUInt8}),
        ({}, {"extra_options": {"ActivationSymmetric": True}}),
        ({}, {"extra_options": {"AddQDQPairToWeight": True}, "per_channel": True}),
        ({"matmul": True}, {}),
        (
            {},
            {
                "quant_format": QuantFormat.QOperator,
                "activation_type": QuantType.QUInt8,
                "per_channel": True,
            },
        ),
    ],
    ids=["int8", "uint8", "symmetric", "trained", "matmul", "operators"],
)
def test_the_npu_agrees_with_onnx_runtime(tmp_path, shape, options):
    model = quantised(float_model(tmp_path / "float.onnx", **shape), **options)
    program = compile_onnx(model, Config())
    assert disagreement(model, program).max() <= 1
    # The oracle also rounds its output, which we do not. In QDQ form that can be taken off.
    proto = onnx.load(model)
    if (last := proto.graph.node[-2]).op_type == "QuantizeLinear":
        proto.graph.output[0].name = last.input[0]
    onnx.save(proto, model)
    assert disagreement(model, program).mean() < 0.25


def test_the_command_takes_other_units_and_its_program_runs_on_the_rtl(cli, run, tmp_path):
    model = quantised(
        float_model(tmp_path / "float.onnx", box=(0.5, 0.15), gain=2), input_scale=1 / 127
    )
    result = cli("compile", model, "--input-scale", 1 / 127, "--fractions")
    assert result.status == 0 and "MACs" in result.out
    program = model.with_suffix(".npu")
    assert (
        disagreement(model, Program.load(program), 1 / 127, np.array([40, 25, 40, 25])).max() <= 1
    )
    rows = run("demo", "--frames", 2, "--engine", "rtl", "--program", program).rows
    assert rows[1]["roi_source"] == "network"


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"activation": "Sigmoid"}, "Sigmoid node 't2': the NPU's only activation is Relu"),
        ({"dilations": [1, 1], "group": 1, "hidden": 240}, "needs channels of"),
        ({"hidden": 300}, "the program needs"),
    ],
)
def test_what_does_not_fit_is_named(refused, tmp_path, shape, message):
    refused(message, "compile", quantised(float_model(tmp_path / "float.onnx", **shape)))
    assert not list(tmp_path.glob("*.npu"))


def test_other_files_are_refused(refused, tmp_path):
    path = tmp_path / "model.onnx"
    refused("(1, 2, 25, 40)", "compile", float_model(path, rows=50))
    model = onnx.load(quantised(float_model(path)))
    conv = next(node for node in model.graph.node if node.op_type == "Conv")
    next(a for a in conv.attribute if a.name == "strides").ints[:] = [1, 2]
    onnx.save(model, path)
    refused("two different strides", "compile", path)
    conv.input[1] = conv.input[0]
    onnx.save(model, path)
    refused("no branch", "compile", path)
    path.write_bytes(path.read_bytes()[:500])
    refused("not a whole ONNX model", "compile", path)
