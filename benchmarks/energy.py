"""The sensor's energy with its reset settings and with the saving ones, and the README's range.

python -m benchmarks.energy FOLDER, where FOLDER is as `benchmarks.clips` describes it.
"""

from collections.abc import Iterator

from benchmarks.clips import CROPS, Clip, clips
from blisscam.engines.choice import Build
from blisscam.flows.energy.constants import SETS, values
from blisscam.flows.energy.figures import Figures
from blisscam.flows.energy.model import Model, read_tables
from blisscam.flows.energy.systems import sensor
from blisscam.learning.studies.counts import measure_workload
from blisscam.loop import Settings
from blisscam.loop.setup import Setup
from blisscam.report.terminal import format_table
from blisscam.video.sources import Input

SETTINGS = {"Reset": Settings(), "Saving": Settings(event_stride=4, delta=True)}


def models(clip: Clip) -> Iterator[Model]:
    """One for each of ``SETTINGS``, over the clip's first 120 frames."""
    rows, columns = CROPS.get(clip.name, (None, None))
    source = Input(
        clip.source, 120, crop=(0, 0, columns.stop, rows.stop) if rows and columns else None
    )
    for settings in SETTINGS.values():
        setup = Setup(source, Build(built=("stride", "delta")), settings=settings)
        yield Model(measure_workload(setup).counts, Figures.read(), read_tables())


def _at_the_papers_node(model: Model, analog: str) -> float:
    lines = sensor("BlissCam", model.counts, values(model.tables[analog]), model.figures)
    return sum(line.pj for line in lines)


def main() -> None:
    own, rivals = [], []
    for clip in clips():
        reset, saving = models(clip)
        for analog in SETS:
            before, after = reset.sensor_uj(analog), saving.sensor_uj(analog)
            scaled = _at_the_papers_node(saving, analog) / _at_the_papers_node(reset, analog)
            figures = reset.summary()["logic_uj"], before, after, after / before, scaled
            own.append((f"{clip.name}, {analog}", *(f"{figure:.2f}" for figure in figures)))
            savings = (
                m.saving(over, "shipped", analog)
                for over in ("NPU-Full", "S+NPU")
                for m in (reset, saving)
            )
            rivals.append((f"{clip.name}, {analog}", *(f"{each:.2f}×" for each in savings)))
    header = ("Clip, constants", "Logic, µJ", "Reset, µJ", "Saving, µJ", "Ratio", "Ratio at 22 nm")
    print(format_table(header, own), end="\n\n")
    overs = [f"{over}, {name.lower()}" for over in ("NPU-Full", "S+NPU") for name in SETTINGS]
    print(format_table(("Over BlissCam at 22 nm", *overs), rivals))


if __name__ == "__main__":
    main()
