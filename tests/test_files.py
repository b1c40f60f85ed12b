"""The lock on an output folder, and files that are read within a limit."""

import threading

import pytest

from blisscam.files.lock import locked


@pytest.mark.parametrize(
    "command",
    [
        "run demo",
        "live --camera demo",
        "gaze somewhere --calibration some.json",
        "track stream.bin",
        "eval",
        "synth",
        "energy",
        "asic --pdk somewhere",
        "analog",
        "sweep",
        "train",
    ],
)
def test_a_folder_in_use_is_refused_and_left_alone(refused, tmp_path, command):
    (tmp_path / "track.csv").write_text("the first run's")
    with locked(tmp_path):
        for _ in range(2):
            refused(f"another run is using {tmp_path}", *command.split(), "--out", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["track.csv"]


def test_builds_that_share_a_folder_take_turns(tmp_path, capsys):
    def second():
        with locked(tmp_path, wait=True):
            order.append("second")

    order, other = [], threading.Thread(target=second)
    with locked(tmp_path):
        other.start()
        while other.is_alive() and "Waiting" not in capsys.readouterr().err:
            other.join(0.01)
        order.append("first")
    other.join()
    assert order == ["first", "second"]


def test_a_refused_command_leaves_no_folder_and_a_file_is_no_folder(refused, tmp_path):
    refused("does not exist", "run", "nothing.mp4", "--out", tmp_path / "a" / "b")
    assert not any(tmp_path.iterdir())
    refused("is a file; name a folder", "run", "demo", "--out", __file__)
