"""Gaze to other programs. Nothing here is sent beyond loopback."""

import csv
import os
import shutil
import socket
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pythonosc.osc_message import OscMessage

from benchmarks.outlets import listen
from blisscam.loop.outlets import LSL_CHANNELS, OscOutlet
from tests.conftest import ROOT

LOOK, LIDS = "/tracking/eye/CenterPitchYaw", "/tracking/eye/EyesClosedAmount"
LIVE = "live", "--camera", "demo", "--no-browser", "--frames", 2


def test_a_real_receiver_and_a_real_inlet_get_the_values_of_the_track(tmp_path):
    """liblsl listens on every interface, so this runs in a network that has only loopback."""
    alone = ["unshare", "--map-root-user", "--net"]
    if not shutil.which(alone[0]) or subprocess.call([*alone, "true"]):
        pytest.skip("it needs a network namespace of its own")
    program = f"import {__name__} as test; test.compare_with_the_track({str(tmp_path)!r})"
    subprocess.run([*alone, sys.executable, "-c", program], cwd=ROOT, check=True)


def compare_with_the_track(folder):
    import fcntl

    with socket.socket() as any_socket:  # SIOCSIFFLAGS, with IFF_UP.
        fcntl.ioctl(any_socket, 0x8914, struct.pack("16sH22x", b"lo", 1))
    tmp_path = Path(folder)
    heard = listen(tmp_path, "--camera", "demo", "--frames", 60, "--out", tmp_path / "run")
    lines = (tmp_path / "run" / "track.csv").read_text().splitlines()
    rows = [{k: float(row[k] or "nan") for k in LSL_CHANNELS} for row in csv.DictReader(lines)]
    expected = []
    for row in rows:
        expected += [(LOOK, -row["gaze_v_deg"], row["gaze_h_deg"])] * int(row["valid"])
        expected += [(LIDS, row["blink"])]
    assert len(expected) > 100
    assert [got[1:] for got in heard.osc] == [(to, *np.float32(sent)) for to, *sent in expected]

    arrivals, stamps, samples = zip(*heard.lsl, strict=True)
    np.testing.assert_equal(samples, rows[-len(samples) :])  # An inlet misses what came before it.
    starts = np.subtract(stamps, [sample["time_s"] for sample in samples])
    assert len(samples) > 5 and np.ptp(starts) < 1e-4 and np.less(stamps, arrivals).all()
    assert min(np.subtract(arrivals, stamps)) < 5  # They are on LSL's clock.


@pytest.fixture
def receiver():
    with socket.socket(type=socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(5)
        yield udp


def test_vrchats_own_example_a_blink_and_a_lost_frame(receiver):
    """Its docs give -15.252, 20.128 for a target that is up and to the right."""
    outlet = OscOutlet(*receiver.getsockname())
    for row in ({"gaze_h_deg": 20.128, "gaze_v_deg": 15.252, "blink": 0}, {}, {"blink": 1}):
        outlet.send(row, 0)
    outlet.close()
    got = [OscMessage(receiver.recv(99)) for _ in range(3)]
    assert [message.address for message in got] == [LOOK, LIDS, LIDS]
    values = [value for message in got for value in message.params]
    assert values == pytest.approx([-15.252, 20.128, 0, 1]) and set(map(type, values)) == {float}


def test_a_network_that_fails_gets_one_warning(receiver, monkeypatch, capsys):
    def unreachable(*_):
        raise OSError("Network is unreachable")

    outlet = OscOutlet(*receiver.getsockname())
    monkeypatch.setattr(socket.socket, "sendto", unreachable)
    for _ in range(3):
        outlet.send({"blink": 0}, 0)
    outlet.close()
    assert capsys.readouterr().err.count("Network is unreachable") == 1


def test_nothing_is_sent_unless_it_is_asked_for(cli, monkeypatch):
    sent = []
    monkeypatch.setattr(socket.socket, "sendto", lambda *message: sent.append(message))
    monkeypatch.setitem(sys.modules, "pylsl", None)
    assert cli(*LIVE).status == 0 and not sent


def test_onnx_runtimes_telemetry_is_off():
    others = {name: value for name, value in os.environ.items() if "TELEMETRY" not in name}
    program = "import os, blisscam; assert os.environ['ORT_DISABLE_TELEMETRY'] == '1'"
    subprocess.run([sys.executable, "-c", program], env=others, check=True)


def test_a_bad_address_and_a_missing_library_are_refused(refused, monkeypatch):
    def unknown(*_, **__):
        raise socket.gaierror("Name or service not known")

    monkeypatch.setattr(socket, "getaddrinfo", unknown)
    monkeypatch.setitem(sys.modules, "pylsl", None)
    for address in ("9000", "127.0.0.1", ":9000", "127.0.0.1:0", "127.0.0.1:65536", "::1:9000"):
        refused("is not of the form HOST:PORT", *LIVE, "--osc", address)
    refused("the host nowhere.invalid is unknown", *LIVE, "--osc", "nowhere.invalid:9000")
    refused("no liblsl", *LIVE, "--lsl")
