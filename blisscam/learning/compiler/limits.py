"""Keeps a small ONNX file from asking for much memory or time."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import onnx
from onnx import defs, helper, numpy_helper, shape_inference

from golden.systolic.program import ProgramError

MOST_NUMBERS = 1 << 24
"""The limit on all the constants that a model computes. It is 16 times the largest weight RAM."""

_SMALLER_THAN_THEIR_INPUTS = ("NonZero", "Unique", "Compress")


def check_count(numbers: int) -> None:
    if numbers > MOST_NUMBERS:
        raise ProgramError(
            f"it takes the model to {numbers:,} numbers, and the limit is {MOST_NUMBERS:,}; "
            "the NPU holds far fewer, so make the network smaller"
        )


def bounded(shape: Iterable[int]) -> tuple[int, ...]:
    """Returns the shape of an array that is about to be made, and refuses one that is too large."""
    sides = tuple(map(int, shape))
    check_count(math.prod(sides))
    return sides


def result_count(node: onnx.NodeProto, given: Mapping[str, np.ndarray], opset: int) -> int:
    """How many numbers a node makes of constants, found without making them."""
    if any(attribute.HasField("g") for attribute in node.attribute):
        raise ProgramError("the compiler runs no loop or branch; export with constant folding")
    if node.op_type in _SMALLER_THAN_THEIR_INPUTS:
        return sum(value.size for value in given.values())
    types = {
        name: helper.make_tensor_type_proto(helper.np_dtype_to_tensor_dtype(v.dtype), v.shape)
        for name, v in given.items()
    }
    data = {name: numpy_helper.from_array(value, name) for name, value in given.items()}
    try:
        schema = defs.get_schema(node.op_type, opset)
        results = shape_inference.infer_node_outputs(schema, node, types, data).values()
    except (defs.SchemaError, shape_inference.InferenceError, onnx.checker.ValidationError):
        raise ValueError("the node is malformed") from None
    return sum(math.prod(d.dim_value for d in r.tensor_type.shape.dim) for r in results)
