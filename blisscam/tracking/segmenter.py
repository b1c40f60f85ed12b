"""A segmenter from `blisscam train`, run through ONNX Runtime on one thread."""

from enum import Enum
from pathlib import Path

import onnxruntime

from blisscam.errors import BlisscamError
from blisscam.files import read_whole
from blisscam.tracking.ellipse import Floats
from blisscam.tracking.planes import to_planes
from blisscam.tracking.samples import Samples

FORMAT_VERSION = "1"
"""It covers how the input planes are made, and what the output's channels mean."""


class Kind(Enum):
    """The key in the file's metadata that holds its version."""

    PUPIL = "blisscam_segmenter"
    IRIS = "blisscam_iris_segmenter"


class SegmenterFile:
    """Refuses a file that is not of the ``wanted`` kind, if one is named."""

    def __init__(self, path: Path, wanted: Kind | None = None) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads, options.log_severity_level = 1, 4
        options.enable_mem_pattern = False  # The input's shape changes from frame to frame.
        model = read_whole(path)
        try:
            if not any(kind.value.encode() in model for kind in Kind):
                raise ValueError  # ONNX Runtime would first compute a stranger's constants.
            self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
            metadata = self._session.get_modelmeta().custom_metadata_map
            self.kind = next(kind for kind in Kind if kind.value in metadata)
        except Exception:  # ONNX Runtime's errors share no narrower base.
            raise BlisscamError(f"{path} is not a segmenter; `blisscam train` writes one") from None
        if (version := metadata[self.kind.value]) != FORMAT_VERSION:
            raise BlisscamError(f"{path} has format version {version}; upgrade blisscam")
        if wanted and self.kind is not wanted:
            found, needed = self.kind.name.lower(), wanted.name.lower()
            raise BlisscamError(f"{path} finds the {found}; give a segmenter of the {needed}")

    def scores(self, samples: Samples, width: int, height: int) -> Floats:
        """``[channel, row, column]`` over that many bins."""
        return self._session.run(None, {"planes": to_planes(samples, width, height)[None]})[0][0]
