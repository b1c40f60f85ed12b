"""Starts a network from the weights in an exported one."""

from pathlib import Path

import onnx
import torch
from onnx import numpy_helper
from torch import Tensor, nn

from blisscam.errors import BlisscamError
from blisscam.learning.training.roi_network import RoiNetwork
from blisscam.learning.training.segmenter import Segmenter
from blisscam.tracking.segmenter import Kind, SegmenterFile
from golden.config import Config
from golden.systolic.program import Program


def roi_network_of(path: Path) -> RoiNetwork:
    network, program = RoiNetwork(Config()), Program.load(path)
    try:
        network.take(program)
    except ValueError:
        raise BlisscamError(
            f"{path} has other layers than `blisscam train` makes; leave out --program"
        ) from None
    return network


def take_weights(segmenter: Segmenter, path: Path, planes: Tensor) -> None:
    """Loads an exported segmenter's weights into ``segmenter``.

    The export folded each batch normalisation into the convolution before it. Each normalisation is
    therefore set up to add only that convolution's bias, using the statistics of ``planes``.
    """
    SegmenterFile(path, Kind.PUPIL)
    graph = onnx.load(path).graph
    stored = {t.name: torch.tensor(numpy_helper.to_array(t)) for t in graph.initializer}
    kinds = ("Conv", "MatMul", "BatchNormalization")
    layers = iter(
        [
            [stored[n] for n in node.input[1:]]
            for node in graph.node
            if node.op_type in kinds and node.input[1] in stored
        ]
    )
    folded: list[Tensor] = []

    def take(module: nn.Module, inputs: tuple[Tensor]) -> None:
        if not isinstance(module, nn.BatchNorm2d):
            weight, *bias = next(layers)
            module.weight.copy_(weight.T if isinstance(module, nn.Linear) else weight)
            folded.extend(bias if module.bias is None else [])
            return
        variance, mean = torch.var_mean(inputs[0], (0, 2, 3))
        if not folded:
            gain, bias, mean, variance = next(layers)
        else:
            gain, bias = (variance + module.eps).sqrt(), mean + folded.pop()
        for own, value in zip(
            module.state_dict().values(), (gain, bias, mean, variance), strict=False
        ):
            own.copy_(value)

    weighted = (nn.Conv2d, nn.Linear, nn.BatchNorm2d)
    hooks = [
        m.register_forward_pre_hook(take) for m in segmenter.modules() if isinstance(m, weighted)
    ]
    try:
        with torch.no_grad():
            segmenter.load_state_dict(stored, strict=False)
            segmenter.eval()(planes)
    except (StopIteration, RuntimeError, ValueError):
        raise BlisscamError(f"{path} is of another --model; give that one") from None
    for hook in hooks:
        hook.remove()
    segmenter.train()
