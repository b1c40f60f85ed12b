"""The live page in a browser. The demo person knows only where the page has drawn its dot."""

import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from blisscam.tracking.gaze.calibration_file import read_calibration
from blisscam.video.lens import View
from tests.browser.conftest import PATIENCE_MS
from tests.loop.live_rig import Live

INCHES, DISTANCE_CM = 27, 70
PIXEL_CM = 2.54 * INCHES / np.hypot(960, 540)


def until(condition):
    """Waits for the page to tell the server something."""
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def place(page, mark):
    """The pixel at a mark's middle, once it has come to rest."""
    script = """async mark => {
        await Promise.allSettled(mark.getAnimations().map(move => move.finished));
        const box = mark.getBoundingClientRect();
        return [box.x + box.width / 2, box.y + box.height / 2];
    }"""
    return np.array(page.evaluate(f"({script})(document.getElementById('{mark}'))"))


def look(live, x, y):
    right, up = (x - 480) * PIXEL_CM, (270 - y) * PIXEL_CM
    angles = np.arctan2([right, up], [DISTANCE_CM, np.hypot(right, DISTANCE_CM)])
    live.demo.target = tuple(np.degrees(angles))


def begin(live, page):
    page.wait_for_function("!document.fullscreenElement")
    page.click("#calibrate")
    until(lambda: live.state["shown"] == 1)


def follow(live, page, last=99):
    """Looks at each dot up to number ``last``."""
    while live.state["target"] and (dot := live.state["dot"]) <= last:
        until(lambda: live.state["shown"] == live.state["dot"])
        page.wait_for_selector(f"#advice:has-text('Dot {dot} of {live.state['dots']}.')")
        look(live, *place(page, "target"))
        while live.state["dot"] == dot:
            live.step()


@pytest.mark.parametrize(
    ("view", "degrees"), [(View.EYE, 1), pytest.param(View.FACE, 4, marks=pytest.mark.signoff)]
)
def test_a_calibration_outlives_a_second_tab_a_reload_and_a_restart(
    tab, expect, tmp_path, view, degrees
):
    with Live(tmp_path, view) as live:
        first, second = tab(live.view.url), tab(live.view.url)
        expect(first.locator("#in_use")).to_have_text("The gaze is not calibrated.")
        expect(first.locator("#charts")).to_contain_text("Gaze, degrees, not calibrated")
        first.fill("#diagonal", str(INCHES))
        first.fill("#distance", str(DISTANCE_CM))

        # A second tab shows the first one's calibration, and neither its Esc nor its end stops it.
        second.evaluate("openScreen()")
        begin(live, first)
        follow(live, first, 2)
        expect(second.locator("#result")).to_have_text("Another tab is calibrating: dot 3 of 9.")
        expect(second.locator("#calibrate")).to_be_disabled()
        expect(second.locator("#target")).to_be_hidden()
        with second.expect_response("**/calibration") as answer:
            second.keyboard.press("Escape")
        assert answer.value.status == 409
        second.close()
        expect(first.locator("#close")).to_have_text("Esc cancels")
        follow(live, first)
        live.finish()
        expect(first.locator("#advice")).to_contain_text("Calibrated on 9 targets")
        model, screen = read_calibration(tmp_path / "eye.json", (320, 200))
        assert screen == pytest.approx((0.427, 0.240), abs=0.002)
        look(live, 680, 190)
        rings = []
        while len(rings) < 3:  # One frame alone may catch a blink.
            if live.step().row["valid"]:
                first.wait_for_event("request", lambda r: r.url.endswith(f"={live.view.frames}"))
                rings.append(place(first, "looking"))
        off = np.hypot(*np.median(rings, axis=0) - (680, 190)) * PIXEL_CM / DISTANCE_CM
        assert np.degrees(off) < degrees
        first.keyboard.press("Escape")
        expect(first.locator("#charts")).not_to_contain_text("not calibrated")

        # A reload cancels the next attempt, and shows the calibration that is still in use.
        begin(live, first)
        follow(live, first, 1)
        first.reload()
        expect(first.locator("#result")).to_contain_text("was cancelled")
        expect(first.locator("#in_use")).to_contain_text("eye.json, from 9 targets")
        assert live.pipeline.gazes[view].model == model
        assert first.input_value("#diagonal") == str(INCHES)
        begin(live, first)

    # The dots' screen says that the server is away, and the page then finds the next run.
    expect(first.locator("#advice")).to_contain_text("blisscam is not answering")
    expect(first.locator("#target")).to_be_hidden()
    with Live(tmp_path, view, urlsplit(live.view.url).port) as live:
        expect(first.locator("#in_use")).to_have_text("The gaze is not calibrated.")
        expect(first.locator("#screen")).to_be_hidden()
        expect(first.locator("#pupil b")).to_have_text("Iris" if view is View.FACE else "Pupil")
        begin(live, first)
    assert [path.name for path in tmp_path.iterdir()] == ["eye.json"]


def test_esc_during_the_fit_leaves_nothing_and_a_failed_poll_does_no_harm(tab, expect, tmp_path):
    with Live(tmp_path, View.FACE) as live:
        page = tab(live.view.url)
        begin(live, page)
        page.route("**/state?*", lambda route: route.abort())
        expect(page.locator("#advice")).to_contain_text("not answering")
        page.unroute("**/state?*")
        expect(page.locator("#target")).to_be_visible()
        follow(live, page)
        expect(page.locator("#advice")).to_have_text("Working out the fit.")
        page.keyboard.press("Escape")
        expect(page.locator("#result")).to_have_text("The calibration was cancelled.")
        live.step()
    assert not live.pipeline.gazes[View.FACE].calibrated and not list(tmp_path.iterdir())


def test_the_controls_change_the_sensor_in_every_tab(tab, expect, tmp_path):
    def change(action):
        with page.expect_response("**/settings"):
            action()
        row = live.step(2).row
        expect(page.locator("#sample_count")).to_have_text(f"{row['samples']:,}")
        return row

    with Live(tmp_path) as live:
        usual, page = live.step().row, tab(live.view.url)
        expect(page.locator("#budget + output")).to_have_text("5.5 %")
        assert change(lambda: page.fill("#budget", "3"))["samples"] < usual["samples"] / 2
        assert usual["events"] and not change(lambda: page.fill("#sigma", "12"))["events"]
        assert change(lambda: page.check("#full_frame"))["samples"] == 160 * 100
        other = tab(live.view.url)
        expect(other.locator("#full_frame")).to_be_checked()
        expect(other.locator("#sensor output")).to_have_text(["1 %", "255"])
        other.close()
        page.set_viewport_size({"width": 390, "height": 800})
        lefts = {panel.bounding_box()["x"] for panel in page.locator(".panel").all()}
        assert len(lefts) == 1 and page.evaluate("document.documentElement.scrollWidth") == 390
