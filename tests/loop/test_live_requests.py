"""What the live view's server takes, and from whom."""

import json
import socket
import struct
from dataclasses import replace

import pytest

from blisscam.errors import BlisscamError
from blisscam.loop import live_server
from blisscam.loop.live_server import LiveServer
from tests.loop.live_rig import SCREEN, Live

GOOD = {"calibration": {"screen": SCREEN}, "settings": {"budget": 0.01}}
BAD = {
    "calibration": [
        *({"screen": value} for value in ([0, 1], [float("nan"), 1], 3, "12", [1], [10**400, 1])),
        *({}, {"shown": "1"}, {"tab": [], "screen": SCREEN}),
    ],
    "settings": [
        *({"budget": value} for value in (-0.1, 1.1, float("nan"), "0.1", True, None)),
        *({"sigma": value} for value in (-1, 256, 1.5, False)),
        *({"full_frame": 1}, {"sigma": 3, "seed": 1}),
    ],
}


@pytest.mark.parametrize("path", GOOD)
def test_only_the_views_own_page_is_obeyed_and_only_with_sound_values(tmp_path, capsys, path):
    with Live(tmp_path) as live:
        before = live.state, live.pipeline.loop.settings
        assert live.post(path, GOOD[path], Origin="http://elsewhere.example") == 403
        assert live.post(path, GOOD[path], Host="elsewhere.example") == 403
        for body in ("", "[]", "[" * 1000, json.dumps(GOOD[path]) + " " * 1000, *BAD[path]):
            assert live.post(path, body) == 400, body
        assert (live.state, live.pipeline.loop.settings) == before
        assert live.post(path, GOOD[path], Origin=live.view.url[:-1]) == 204
        assert (live.state, live.pipeline.loop.settings) != before
    assert "Traceback" not in capsys.readouterr().err


def test_settings_wait_for_a_calibration_and_a_recording_lists_them(tmp_path):
    with Live(tmp_path, record=True) as live:
        assert live.post("calibration", {"screen": SCREEN}) == 204
        assert live.post("settings", {"full_frame": True}) == 409
        assert live.post("calibration", {"screen": None}) == 204
        assert live.post("settings", {"full_frame": True}) == 204
        rows = [live.step().row for _ in range(2)]
    assert [row["roi_source"] for row in rows] == ["network", "imaging"]
    changes = json.loads((tmp_path / "summary.json").read_text())["changes"]
    assert changes == [{"frame": rows[1]["frame"], "imaging": True}]


def test_with_only_the_samples_the_full_frame_gives_the_picture(tmp_path):
    def frames():
        tracked = live.step(2)
        whole = live.get()["picture"]
        live.view.add(replace(tracked, step=replace(tracked.step, image=None)))
        picture = live.get()["picture"]
        assert whole["events"] and not picture["events"] and not picture["camera"]
        return picture["frame"], whole["frame"]

    with Live(tmp_path) as live:
        assert len(set(frames())) == 2
        live.post("settings", {"full_frame": True})
        assert len(set(frames())) == 1


def test_a_client_that_hangs_up_leaves_no_traceback(capsys):
    server = LiveServer(0, {}, {"/": print})
    server.daemon_threads = False  # So that closing the server waits for its answer.
    with server, socket.create_connection(server.server_address) as client:
        client.sendall(b"POST / HTTP/1.0\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
        server.handle_request()
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    assert capsys.readouterr().err == ""


def test_the_usual_port_is_taken_only_if_it_is_free(monkeypatch):
    with LiveServer(0, {}, {}) as first:
        monkeypatch.setattr(live_server, "USUAL_PORT", port := first.server_port)
        with LiveServer(None, {}, {}) as second:
            assert second.server_port != port
        with pytest.raises(BlisscamError, match="give another --view-port"):
            LiveServer(port, {}, {})
    with LiveServer(None, {}, {}) as third:
        assert third.server_port == port
