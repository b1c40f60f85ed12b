"""OpenEXR pictures."""

from pathlib import Path

import numpy as np
import OpenEXR

from blisscam.errors import BlisscamError
from blisscam.video.clip import check_size


def read_exr(path: Path) -> np.ndarray:
    """The first part's colours, or its one channel. FFmpeg would fill a cut file up with black."""
    try:
        with path.open("rb") as file:
            for part in OpenEXR.File(file, header_only=True).parts:
                (x0, y0), (x1, y1) = (corner.tolist() for corner in part.header["dataWindow"])
                check_size(path, x1 - x0 + 1, y1 - y0 + 1)
        with path.open("rb") as file:
            layers = {name: layer.pixels for name, layer in OpenEXR.File(file).channels().items()}
    except (RuntimeError, ValueError):
        raise BlisscamError(f"{path} is cut, damaged or no EXR file; mend or remove it") from None
    names = [name for name in ("RGB", "RGBA", "Y") if name in layers] or list(layers)
    if len(names) != 1 or (light := layers[names[0]]).dtype.kind not in "fu":
        raise BlisscamError(f"{path} has the layers {', '.join(layers)}; save it as plain RGB")
    return (light[..., :3] if light.ndim == 3 else light).astype(np.float32)
