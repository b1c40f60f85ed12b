"""A segmenter as an ONNX file that takes any grid."""

import copy
import io
import warnings
from pathlib import Path

import onnx
import torch

from blisscam.files import replacing
from blisscam.learning.training.segmenter import Segmenter
from blisscam.tracking.segmenter import FORMAT_VERSION, Kind


def export(segmenter: Segmenter, path: Path, kind: Kind = Kind.PUPIL) -> None:
    """By tracing, which needs no further package and leaves no source paths in the file."""
    buffer, free = io.BytesIO(), {2: "rows", 3: "columns"}
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(
            copy.deepcopy(segmenter).to(memory_format=torch.contiguous_format).eval(),
            (torch.zeros(1, 2, 24, 32),),
            buffer,
            input_names=["planes"],
            output_names=["scores"],
            dynamic_axes={"planes": free, "scores": free},
            opset_version=17,
            dynamo=False,
        )
    model = onnx.load_from_string(buffer.getvalue())
    onnx.helper.set_model_props(model, {kind.value: FORMAT_VERSION})
    with replacing(path) as draft:
        draft.write_bytes(model.SerializeToString())
