"""What `--budget 0.01 --search-budget 0.055` and `--delta` save on real clips.

python -m benchmarks.savings FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

from collections.abc import Iterator
from itertools import islice

from benchmarks.clips import Clip, clips, model_loop
from blisscam.learning.studies.reference import Places, score
from blisscam.loop import Settings, Step
from blisscam.report.terminal import format_table
from blisscam.video.fit import Fit
from golden.config import Config


def steps(clip: Clip, config: Config, settings: Settings) -> Iterator[Step]:
    loop, fit = model_loop(config, settings), Fit.plan(next(clip.images()), config)
    loop.picture = fit.picture
    return (loop.step(fit.to_sensor(image)) for image in clip.images())


def few_samples(clip: Clip) -> tuple[str, str]:
    """The reduction and the hit rate, on a sensor of the clip's own size."""
    height, width = next(clip.images()).shape
    config, samples = Config(width=width, height=height), 0
    places: Places = {}
    for index, step in enumerate(steps(clip, config, Settings(budget=0.01, search_budget=0.055))):
        pupil = step.detection.pupil
        places[index] = (pupil.x, pupil.y) if pupil else None
        samples += len(step.packet.values)
    hits = f"{100 * score(places, clip.reference).hit_rate:.1f} %" if clip.reference else ""
    return f"{len(places) * config.pixels / samples:.0f}×", hits


def link_bytes(clip: Clip, *, delta: bool) -> int:
    run = steps(clip, Config(pixel_bits=8, delta=delta), Settings(delta=delta))
    return sum(len(step.coded) for step in islice(run, 300))


def main() -> None:
    rows = [
        (
            clip.name,
            *few_samples(clip),
            f"{link_bytes(clip, delta=True) / link_bytes(clip, delta=False):.2f}",
        )
        for clip in clips()
    ]
    print(format_table(("Clip", "Reduction", "Hit rate", "Bytes with --delta"), rows))


if __name__ == "__main__":
    main()
