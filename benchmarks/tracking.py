"""The host's time for a frame, and its hit rate on real clips, beside Pupil Labs' detector.

python -m benchmarks.tracking FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

import time

import numpy as np
from pupil_detectors import Detector2D

from benchmarks.clips import Clip, clips
from blisscam.driver import SHIPPED_PROGRAM, Driver
from blisscam.engines.base import GoldenEngine
from blisscam.learning.studies.reference import Places, score
from blisscam.report.terminal import format_table
from blisscam.tracking.feedback import feedback_map
from blisscam.tracking.gaze.follower import GazeFollower
from blisscam.tracking.learned import LearnedTracker
from blisscam.tracking.samples import Samples
from blisscam.video.fit import Fit
from golden import packets
from golden.config import Config
from golden.systolic.program import Program

LEAST_CONFIDENCE = 0.6
"""Pupil Labs' own threshold for a usable detection."""


def ours(clip: Clip) -> tuple[Places, list[float]]:
    """Timed from the packet's bytes to gaze and the feedback map."""
    driver, tracker, gaze = Driver(GoldenEngine(Config())), LearnedTracker(), GazeFollower()
    driver.load(Program.load(SHIPPED_PROGRAM))
    places: Places = {}
    times, fit = [], None
    for index, frame in enumerate(clip.frames()):
        fit = fit or Fit.plan(frame.image, driver.config)
        _, coded = driver.capture(fit.to_sensor(frame.image))
        start = time.perf_counter()
        packet = packets.parse(coded)
        assert isinstance(packet, packets.FramePacket)
        found = tracker(Samples.of(packet, fit.picture))
        pupil = found.pupil and fit.to_input(found.pupil)
        gaze.follow(frame.time, pupil, found.confidence)
        cells = feedback_map(found.feedback, driver.config) if found.feedback else None
        times.append(time.perf_counter() - start)
        driver.feed_back(cells)
        places[index] = (pupil.x, pupil.y) if pupil else None
    return places, times


def theirs(clip: Clip) -> tuple[Places, list[float]]:
    """On the full frames. Its default largest pupil, 100 pixels, is too small for these clips."""
    detector, times = Detector2D({"pupil_size_max": 200}), []
    places: Places = {}
    for index, image in enumerate(clip.images()):
        start = time.perf_counter()
        found = detector.detect(image)
        times.append(time.perf_counter() - start)
        places[index] = found["location"] if found["confidence"] > LEAST_CONFIDENCE else None
    return places, times


def main() -> None:
    rows, means = [], []
    for clip in clips():
        for name, track in (("blisscam", ours), ("pupil-detectors", theirs)):
            places, times = track(clip)
            means.append(1e3 * np.mean(times))
            row = [f"{clip.name}, {name}", f"{means[-1]:.1f}"]
            row += [f"{1e3 * np.percentile(times, 95):.1f}", "", ""]
            if reference := clip.reference:
                offsets = [
                    np.subtract(p, reference[i][:2])
                    for i, p in places.items()
                    if p and i in reference
                ]
                row[3] = f"{100 * score(places, reference).hit_rate:.1f} %"
                row[4] = "{:+.2f}, {:+.2f}".format(*np.median(offsets, axis=0))
            rows.append(row)
    print(format_table(("", "Mean, ms", "95th percentile", "Hit rate", "Median offset, px"), rows))
    print(f"\nOur time is {sum(means[::2]) / sum(means[1::2]):.2f} times theirs.")


if __name__ == "__main__":
    main()
