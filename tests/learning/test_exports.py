"""Networks as the frameworks export them, each within half a cell of ONNX Runtime."""

import warnings
from itertools import count

import numpy as np
import pytest
from onnxruntime.quantization import QuantFormat, QuantType

from blisscam.files import SHIPPED_PROGRAM
from blisscam.learning.compiler.examples import examples
from blisscam.learning.compiler.onnx_import import compile_onnx
from blisscam.video.sources import open_clip
from golden.config import Config
from golden.systolic import npu
from golden.systolic.assembler import assemble, disassemble
from golden.systolic.program import Program, ProgramError
from tests.learning.networks import Network, difference, outputs

UINT8 = {"activation_type": QuantType.QUInt8, "weight_type": QuantType.QUInt8}
FORMS = {
    "float": None,
    "qdq": {"per_channel": True},
    "uint8": UINT8,
    "operators": {"quant_format": QuantFormat.QOperator, "activation_type": QuantType.QUInt8},
}


def small(**options):
    net = Network(**options).add("Mul", 1 / 64).conv(6, 2, strides=[2, 2]).add("Relu")
    return net.conv(8, 6, strides=[2, 2]).add("Relu").add("Flatten")


def keras():
    net = Network(channels_last=True, batch="N").add("Div", 64.0).add("Sub", 0.5)
    net.add("Transpose", perm=[0, 3, 1, 2]).conv(6, 2, strides=[2, 2], auto_pad="SAME_UPPER")
    net.add("Relu").add("Pad", [0, 0, 0, 1, 0, 0, 1, 2]).conv(8, 6, strides=[2, 2]).add("Relu")
    net.add("BatchNormalization", *net.rng.uniform(0.5, 1.5, (4, 8))).add(
        "Transpose", perm=[0, 2, 3, 1]
    )
    batch = net.node("Unsqueeze", net.node("Gather", net.node("Shape", net.end), 0), [0])
    return net.add("Reshape", net.node("Concat", batch, [-1], axis=0)).dense(12).add("Relu").box()


def pooled():
    net = Network().add("Mul", 1 / 64).conv(12, 2, pads=[1] * 4).add("Relu")
    net.add("MaxPool", kernel_shape=[2, 2], strides=[2, 2], ceil_mode=1)
    net.conv(12, 12, group=12, pads=[1] * 4).add("Clip", 0.0, 6.0).conv(10, 12, 1)
    net.add("AveragePool", kernel_shape=[2, 2], strides=[2, 2]).conv(
        16, 10, group=2, dilations=[2, 1]
    )
    return net.add("Relu").add("GlobalAveragePool").add("Flatten").box()


def eight_layers():
    net = Network().add("Mul", 1 / 64).conv(4, 2, strides=[2, 2]).add("Relu")
    for _ in range(6):
        net.conv(4, 4, pads=[1] * 4).add("Relu")
    return net.add("Flatten").box()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("make", "layers"), [(keras, 4), (pooled, 8), (eight_layers, 8)])
def test_a_network_compiles_with_no_layer_of_ours(tmp_path, make, layers, form):
    path = make().save(tmp_path / "a.onnx", quantised=FORMS[form])
    program = compile_onnx(path, Config())
    assert len(program.layers) == layers and difference(path, program) <= 0.5


def random_chain(seed):
    net = Network(seed).add("Mul", 1 / 64).conv(channels := 6, 2, pads=[1] * 4).add("Relu")
    rng, rows = net.rng, 25
    for _ in range(rng.integers(1, 5)):
        side, stride = int(rng.integers(1, min(rows, 3) + 1)), int(rng.integers(1, 3))
        pads = rng.integers(side, size=4).tolist()
        window = {"strides": [stride] * 2, "pads": pads}
        rows = (rows + pads[0] + pads[2] - side) // stride + 1
        match rng.integers(5):
            case 0:
                net.add("MaxPool", kernel_shape=[side] * 2, **window)
            case 1:
                net.add("AveragePool", kernel_shape=[side] * 2, count_include_pad=1, **window)
            case 2:
                net.conv(channels, channels, side, group=channels, **window)
            case _:
                net.conv(outputs := int(rng.integers(4, 13)), channels, side, **window)
                channels = outputs
        if rng.random() < 0.2:
            net.add("Mul", rng.uniform(0.5, 2, (channels, 1, 1)))
        elif rng.random() < 0.6:
            net.add("Relu")
    if rows > 7:
        net.add("MaxPool", kernel_shape=[4, 4], strides=[4, 4])
    return net.add("Flatten").box()


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.signoff] * (s >= 24)) for s in range(200)]
)
def test_a_random_chain_is_within_half_a_cell(tmp_path, seed):
    """Our quarter-cells take an eighth of that. If ONNX Runtime's own rounding takes more than the
    rest, no program could pass, so the chain is drawn again."""
    for attempt in count():
        net = random_chain([seed, attempt])
        path = net.save(tmp_path / "a.onnx", quantised=list(FORMS.values())[seed % 4])
        if np.abs(outputs(path) - net.values()).max() < 0.5 - 0.125:
            break
    program = compile_onnx(path, Config())
    assert difference(path, disassemble(assemble(program, Config()), Config())) <= 0.5


def test_the_reference_is_exact_on_any_processor(tmp_path):
    """With AVX2 alone, ONNX Runtime adds two products in 16 bits, and these two overflow them."""
    net = Network().add("Conv", np.ones((4, 2, 25, 40)) / 2000).add("Flatten")
    path = net.save(tmp_path / "a.onnx", quantised=FORMS["operators"])
    assert np.abs(outputs(path) - net.values()).max() < 0.01 * net.values().max()


def test_a_scale_between_two_roundings_keeps_the_first(tmp_path):
    """Then only the second is lost, so the layer is the same as without the scale."""
    layers = []
    for scaled in (False, True):
        net = Network().add("Mul", 1 / 64).conv(6, 2, strides=[2, 2])
        if scaled:
            net.add("Mul", np.linspace(0.5, 2, 6).reshape(6, 1, 1))
        path = net.add("Flatten").box().save(tmp_path / "a.onnx", quantised=UINT8)
        layers.append(compile_onnx(path, Config()).layers[0])
    plain, with_scale = ([npu.run_layer(one, maps) for maps in examples().maps] for one in layers)
    assert np.mean(np.equal(plain, with_scale)) > 0.999


@pytest.mark.parametrize(
    "way", ["static", "script", pytest.param("dynamo", marks=pytest.mark.signoff)]
)
def test_pytorchs_exports_compile(tmp_path, way):
    torch = pytest.importorskip("torch")
    nn, quantization, maps = torch.nn, torch.ao.quantization, torch.tensor(examples().maps).float()
    torch.manual_seed(0)
    layers = [nn.Conv2d(2, 6, 3, padding="same"), nn.ReLU(), nn.MaxPool2d(2), nn.Conv2d(6, 8, 3, 2)]
    layers += [nn.ReLU(), nn.Flatten(), last := nn.Linear(360, 4)]
    if way == "static":
        layers[0] = nn.Conv2d(2, 6, 3, padding=1)
    net = nn.Sequential(quantization.QuantStub(), *layers, quantization.DeQuantStub()).eval()
    with torch.no_grad(), warnings.catch_warnings(action="ignore"):
        last.weight *= 1 / net(maps).std(dim=0)[:, None]
        last.bias += torch.tensor([14, 8, 26, 17]) - net(maps).mean(dim=0)
        if way == "static":
            net.qconfig = quantization.default_qconfig
            net = quantization.prepare(quantization.fuse_modules(net, [["1", "2"], ["4", "5"]]))
            net(maps)
            net = quantization.convert(net)
        torch.onnx.export(net, (maps[:1],), path := tmp_path / "a.onnx", dynamo=way == "dynamo")
    assert difference(path, compile_onnx(path, Config())) <= 0.5


def test_a_pooling_program_runs_on_the_rtl_and_not_on_an_older_build(cli, run, tmp_path):
    assert cli("compile", pooled().save(tmp_path / "a.onnx")).status == 0
    rows = run("demo", "--frames", 2, "--engine", "rtl", "--program", tmp_path / "a.npu").rows
    assert rows[1]["roi_source"] == "network"
    with pytest.raises(ProgramError, match="build its bitstream again"):
        assemble(Program.load(str(tmp_path / "a.npu")), Config(pooling=False))


@pytest.mark.parametrize(
    ("unit", "input_scale", "flags"),
    [
        (1, 1 / 127, ("--input-scale", 1 / 127)),
        (16, 1, ("--pixels",)),
        (1 / np.array([40, 25, 40, 25]), 1, ("--fractions",)),
    ],
)
def test_a_wrong_unit_names_its_flag(cli, tmp_path, unit, input_scale, flags):
    net = (
        Network().add("Mul", 1 / 64).conv(6, 2, strides=[2, 2]).add("Relu").add("Flatten").box(unit)
    )
    net._constants[0].raw_data = np.float32(1 / 64 / input_scale).tobytes()
    path = net.save(tmp_path / "a.onnx", quantised={}, input_scale=input_scale)
    assert flags[0] in cli("compile", path).err
    result = cli("compile", path, *flags)
    assert not result.err and "holds the pupil" in result.out and "cycles" in result.out
    assert float(result.out.split("ONNX Runtime is ")[1].split()[0]) <= 0.5


def test_a_users_clip_gives_the_maps(cli, refused, tmp_path):
    path = small().box().save(tmp_path / "a.onnx")
    np.save(clip := tmp_path / "clip.npy", [f.image for f in open_clip("demo", frames=6).frames])
    assert f"On 5 frames of {clip}" in cli("compile", path, "--clip", clip).out
    np.save(blank := tmp_path / "blank.npy", np.zeros((2, 40, 64), np.uint8))
    refused("no eye was followed", "compile", path, "--clip", blank)


def test_a_program_is_written_for_c(cli, tmp_path):
    assert cli("compile", SHIPPED_PROGRAM, "--c-array", tmp_path / "my net.h").status == 0
    head, _, body = (tmp_path / "my net.h").read_text().partition("{")
    binary = assemble(Program.load(SHIPPED_PROGRAM), Config())
    assert f"my_net[{len(binary)}]" in head
    assert bytes(map(int, body.strip("};\n ").split(","))) == binary


@pytest.mark.parametrize(
    ("operator", "inputs", "attributes", "message"),
    [
        ("DynamicQuantizeLinear", [], {}, "quantize_static"),
        ("Add", ["x"], {}, "no branch"),
        ("Pad", [[0, 0, 1, 1] * 2], {"mode": "reflect"}, "zero padding"),
        ("AveragePool", [], {"kernel_shape": [3, 3], "pads": [1] * 4}, "count_include_pad"),
        ("Mul", [np.arange(40.0)], {}, "the same all over"),
        ("Softmax", [], {}, "build the model from Add"),
    ],
)
def test_what_cannot_compile_is_named(refused, tmp_path, operator, inputs, attributes, message):
    path = Network().conv(2, 2, 1).add(operator, *inputs, **attributes).save(tmp_path / "a.onnx")
    assert f"{operator} node" in refused(message, "compile", path).err
