"""Pupil Labs' detector and pye3d, for `benchmarks.gaze`. pye3d needs NumPy 1, so this runs alone.

It reads raw frames from its input, and prints for each the confidence, the pupil's centre, and the
optical axis in the camera's frame. The arguments are width, height, focal length and frames/s.
"""

import sys
from itertools import count

import numpy as np
from pupil_detectors import Detector2D
from pye3d.detector_3d import CameraModel, Detector3D, DetectorMode


def main() -> None:
    (width, height), (focal, fps) = map(int, sys.argv[1:3]), map(float, sys.argv[3:5])
    flat = Detector2D({"pupil_size_max": 250})
    camera = CameraModel(focal_length=focal, resolution=[width, height])
    solid = Detector3D(camera=camera, long_term_mode=DetectorMode.blocking)
    for frame in count():
        if not (pixels := sys.stdin.buffer.read(width * height)):
            return
        image = np.frombuffer(pixels, np.uint8).reshape(height, width).copy()
        found = flat.detect(image) | {"timestamp": frame / fps}
        axis = solid.update_and_detect(found, image)["circle_3d"]["normal"]
        print(found["confidence"], *found["location"], *axis)


if __name__ == "__main__":
    main()
