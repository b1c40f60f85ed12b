"""Reports in a browser, wide and on a phone."""

from types import SimpleNamespace

from blisscam.engines.base import GoldenEngine
from golden.timing import CLOCK_HZ

SMALL = ("--size", "160x100")


def test_the_slider_stays_with_the_pictures_and_the_charts_fit(run, tab, expect):
    page = tab((run("demo", "--frames", 4, *SMALL).folder / "report.html").as_uri())
    assert page.locator(".chart").count() == 5
    page.locator(".chart svg").first.click(position={"x": 52, "y": 50})
    expect(page.locator("#time")).to_have_text("0.000 s")
    page.set_viewport_size({"width": 390, "height": 700})
    for figure in page.locator("#panels figure").all():
        figure.evaluate("figure => figure.scrollIntoView()")
        assert figure.bounding_box()["width"] > 350
        assert 0 <= page.locator("#scrub").bounding_box()["y"] < 700
    page.wait_for_function("document.querySelector('.series').getBoundingClientRect().right < 390")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_timeline_has_an_axis_for_a_phone_and_one_frame_has_no_charts(run, tab, monkeypatch):
    stages = {"Exposure": (0, 200), "Sampling and conversion": (200, 201), "Link": (201, 500)}
    frames = [
        {name: [(t + 300 * n) * CLOCK_HZ / 1e6 for t in span] for name, span in stages.items()}
        for n in range(3)
    ]
    monkeypatch.setattr(GoldenEngine, "timeline", lambda _: SimpleNamespace(frames=lambda: frames))
    page = tab((run("demo", "--frames", 1, *SMALL).folder / "report.html").as_uri())
    page.set_viewport_size({"width": 390, "height": 700})
    labels = page.locator(".timeline text")
    assert labels.all_text_contents() == ["0 µs", "500 µs", "1,000 µs"]
    assert labels.first.bounding_box()["height"] >= 12
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.text_content(".facts div") == "1frame" and not page.locator(".chart").count()


def test_a_lone_chart_keeps_its_size_and_does_not_bridge_missed_frames(run, tab, expect):
    folder = run("demo", "--frames", 2, "--mode", "events", *SMALL).folder
    page = tab((folder / "report.html").as_uri())
    expect(page.locator("#panels")).to_contain_text("blue where darker")
    rows = [{"time_s": time, "x": 1} for time in (0, 0.1, 0.2, 2, 2.1)]
    page.evaluate("rows => drawCharts(rows, [['X', {x: 'x'}]])", rows)
    assert [c for c in page.get_attribute(".series", "d") if c.isupper()] == list("MLLML")
    assert page.locator(".chart").bounding_box()["width"] < 500
