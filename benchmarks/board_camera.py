"""What the ULX3S's UART costs a camera on its pins, in hits and in frames.

python -m benchmarks.board_camera FOLDER, where FOLDER is as `benchmarks.clips` describes it.
The model stands for the board, and feedback comes a frame late, as it does over that link.
"""

from benchmarks.clips import Clip, clips, model_loop
from blisscam.engines.board.lookup import find_board
from blisscam.learning.studies.reference import Places, score
from blisscam.loop import Settings
from blisscam.loop.board_camera import link_budget
from blisscam.report.terminal import format_table
from blisscam.video.fit import Fit
from golden.config import Config
from golden.registers import DEFAULT_BUDGET
from hw.boards.camera_sensor import camera_fps


def tracked(clip: Clip, config: Config, budget: float) -> tuple[float, list[int]]:
    """The hit rate, and each packet's bytes."""
    loop, fit = model_loop(config, Settings(budget=budget)), Fit.plan(next(clip.images()), config)
    loop.picture, places, sizes = fit.picture, Places(), list[int]()

    def finish() -> None:
        capture = loop.driver.collect()
        assert capture, "the model loses no frame"
        found = loop.track(capture[0]).pupil
        pupil = found and fit.to_input(found)
        places[len(sizes)] = (pupil.x, pupil.y) if pupil else None
        sizes.append(len(capture[1]))

    for index, image in enumerate(clip.images()):
        loop.driver.submit(fit.to_sensor(image))
        if index:
            finish()
    finish()
    return score(places, clip.reference).hit_rate if clip.reference else float("nan"), sizes


def main() -> None:
    board = find_board("ulx3s", camera="ov7670")
    assert board.camera
    room = board.bytes_per_second / (fps := camera_fps(board.camera, board.clock_hz))
    budget, rows = link_budget(board.config, board.bytes_per_second / round(fps)), []
    for clip in clips():
        usual, _ = tracked(clip, board.config, DEFAULT_BUDGET)
        hits, sizes = tracked(clip, board.config, budget)
        rates = (f"{100 * rate:.1f} %" for rate in (usual, hits))
        rows.append((clip.name, *rates, round(sum(sizes) / len(sizes)), max(sizes)))
    header = "Clip", f"Hits at {DEFAULT_BUDGET:.1%}", f"At {budget:.2%}", "Mean bytes", "Most bytes"
    print(format_table(header, rows))
    print(f"At {fps:.1f} frames/s the link carries {room:,.0f} bytes a frame.")


if __name__ == "__main__":
    main()
