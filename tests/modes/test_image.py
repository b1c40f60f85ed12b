import logging

import numpy as np
import pytest
from colour_demosaicing import demosaicing_CFA_Bayer_bilinear
from emva1288 import process as emva
from PIL import Image

from blisscam.modes.image.auto_control import TARGET
from blisscam.modes.image.run import tuning
from golden.config import BLACK_ROWS, Config
from golden.modes.image import pipeline
from golden.modes.image.camera import Camera, Pixel
from golden.modes.image.formats import ORDERS

CONFIG = Config(width=160, height=100 + BLACK_ROWS, isp=True)
MODE = ("--mode", "image")


def picture(result, frame):
    return np.asarray(Image.open(result.folder / "pictures" / f"{frame}.png")).astype(int)


@pytest.mark.parametrize(("transistors", "gain", "efficiency"), [(4, 8.0, 0.7), (3, 2.0, 0.45)])
def test_emva_1288_recovers_the_figures_that_were_set(
    tmp_path, monkeypatch, transistors, gain, efficiency
):
    """Its quantum efficiency is of the whole pixel, so it includes the fill factor."""
    monkeypatch.setattr(np, "asfarray", lambda a: np.asarray(a, float), raising=False)  # NumPy 1's.
    pixel = Pixel(quantum_efficiency=efficiency, transistors=transistors, vignetting=0, bayer=None)
    camera, lines = Camera(CONFIG, pixel), ["v 4.0", "n 10 160 100"]
    flux = 1024 / camera.codes_per_electron(gain) / efficiency / pixel.fill_factor / 0.01

    def series(seconds, count):
        for light in (flux, 0):
            lines.append(f"b {seconds * 1e9} {flux * seconds}" if light else f"d {seconds * 1e9}")
            for _ in range(count):
                codes = camera.expose(np.full((100, 160), light), seconds, gain)[BLACK_ROWS:]
                Image.fromarray(codes).save(tmp_path / (name := f"{len(lines)}.tif"))
                lines.append(f"i {name}")

    for seconds in np.linspace(1e-5, 0.011, 40):
        series(seconds, 2)
    series(0.005, 8)
    (tmp_path / "data.txt").write_text("\n".join(lines))
    quiet = {"loglevel": logging.ERROR}
    images = emva.ParseEmvaDescriptorFile(str(tmp_path / "data.txt"), **quiet).images
    found = emva.Results1288(
        emva.Data1288(emva.LoadImageData(images, **quiet).data, **quiet).data, **quiet
    )
    noise = np.hypot(pixel.read_noise, (transistors == 3) * 2**0.5 * pixel.reset_noise)
    wanted = camera.codes_per_electron(gain), 100 * efficiency * pixel.fill_factor, noise
    got = found.K, found.QE, found.sigma_d
    pairs = (f"{g:.3f} for {w:.3f}" for g, w in zip(got, wanted, strict=True))
    print(
        "Figure: EMVA 1288, {}T: gain {} DN/e, QE {} %, dark noise {} e".format(transistors, *pairs)
    )
    assert got == pytest.approx(wanted, rel=0.05)


def test_the_well_fills_and_the_dark_current_shows_in_the_shielded_rows():
    camera = Camera(CONFIG, Pixel(full_well=2000, dark_current=500, bayer=None))
    codes = (
        camera.expose(np.full((100, 160), 1e6), 1.0) - camera.pedestal
    ) / camera.codes_per_electron(1)
    assert (codes[:BLACK_ROWS].mean(), codes[BLACK_ROWS:].mean()) == pytest.approx(
        (500, 2000), rel=0.01
    )


@pytest.mark.parametrize("order", ORDERS)
def test_the_demosaic_is_within_a_code_of_colour_demosaicing(order):
    raw = np.random.default_rng(0).integers(1024, size=(31, 40))
    difference = pipeline.demosaic(raw, ORDERS.index(order)) - demosaicing_CFA_Bayer_bilinear(
        raw, order
    )
    assert abs(difference[1:-1, 1:-1]).max() <= 0.5


def test_shading_undoes_the_vignetting():
    camera = Camera(CONFIG, pixel := Pixel(bayer=None))
    raw = camera.expose(np.full((100, 160), 1e6), 0.01)[BLACK_ROWS:].astype(int) - camera.pedestal
    flat = pipeline.shade(raw, tuning(CONFIG, pixel)["shading"], CONFIG)
    corner, middle = np.s_[:4, :4], np.s_[45:55, 75:85]
    assert raw[corner].mean() / raw[middle].mean() == pytest.approx(0.62, abs=0.02)
    assert flat[corner].mean() / flat[middle].mean() == pytest.approx(1, abs=0.02)


def test_denoise_halves_the_noise_and_spares_an_edge():
    clean = np.where(np.arange(80) < 40, 200, 600) * np.ones((60, 1), int)
    noisy = clean + np.rint(np.random.default_rng(0).normal(0, 4, clean.shape)).astype(int)
    error = pipeline.denoise(noisy, 16) - clean
    assert error.std() < 0.6 * 4 and abs(error[:, 38:42]).max() < 12


@pytest.mark.parametrize("step", [16, 1 / 16])
def test_exposure_settles_within_10_frames_of_a_step_in_light(run, tmp_path, step):
    scene = np.random.default_rng(0).uniform(0.2, 1, (10, 16)).repeat(10, 0).repeat(10, 1)
    levels = np.r_[[1.0] * 6, [step] * 14] / step**0.5
    np.save(tmp_path / "a.npy", levels[:, None, None] * scene)
    means = [float(row["mean"]) for row in run(tmp_path / "a.npy", *MODE, "--size", "160x100").rows]
    unsettled = np.flatnonzero(abs(np.divide(means, TARGET) - 1) > 0.05)
    print(f"Figure: exposure settles {unsettled[-1] - 5} frame(s) after a step of {step:g}x")
    assert 5 not in unsettled and 6 <= unsettled[-1] < 6 + 10


def test_a_colour_scene_comes_out_in_its_colours_whatever_the_lamp(run, tmp_path):
    colours = np.array([[0.5, 0.1, 0.1], [0.1, 0.5, 0.1], [0.1, 0.1, 0.5], [0.3, 0.3, 0.3]])
    np.save(tmp_path / "a.npy", np.tile(colours.repeat(40, 0) * (1, 0.8, 0.5), (4, 100, 1, 1)))
    found = picture(run(tmp_path / "a.npy", *MODE, "--size", "160x100"), 3)[30:70].mean(axis=0)[
        20::40
    ]
    assert found[:3].argmax(axis=1).tolist() == [0, 1, 2] and np.ptp(found[:3], axis=1).min() > 60
    assert np.ptp(found[3]) < 12


@pytest.mark.parametrize("crop", [(), ("--crop", "3,1,20,10")])
def test_raw_frames_keep_their_size_and_their_order(run, cli, tmp_path, crop):
    red = pipeline.mosaic(ORDERS.index("GBRG"), 15, 27) == 0
    np.save(tmp_path / "a.npy", np.uint16(256 + 3000 * red))
    options = ("--raw", "gbrg", "--input-bits", 12, "--black-level", 256, "--bypass", "tone")
    result = run(tmp_path / "a.npy", *MODE, *options, *crop)
    assert picture(result, 0).shape[:2] == ((10, 20) if crop else (15, 27))
    assert (picture(result, 0) == (3000 >> 4, 0, 0)).all()
    assert cli("decode", result.folder, "--out", tmp_path / "d.npz").status == 0
    assert np.array_equal(np.load(tmp_path / "d.npz")["rgb"], [picture(result, 0)])


@pytest.mark.parametrize("shape", [(8, 2049), (2047, 8)])
def test_raw_frames_larger_than_any_sensor_need_a_crop(run, refused, tmp_path, shape):
    np.save(tmp_path / "a.npy", np.zeros(shape, np.uint8))
    options = (tmp_path / "a.npy", *MODE, "--raw", "rggb")
    refused("--crop", "run", *options, "--out", tmp_path / "refused")
    assert picture(run(*options, "--crop", "0,0,8,6"), 0).shape == (6, 8, 3)


def test_the_demos_bar_leans_only_under_the_rolling_shutter(run):
    def lean(shutter):
        green = picture(
            run("demo", *MODE, "--frames", 2, "--shutter", shutter, "--exposure", 60), 1
        )[..., 1]
        top, bottom = (np.convolve(green[row], np.ones(25), "same").argmax() for row in (1, 318))
        return bottom - top

    assert lean("rolling") == pytest.approx(317 * 1541 / 75e6 * 640 / 0.25, abs=2.5)
    assert abs(lean("global")) <= 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--raw", "rggb"), "is a scene"),
        (("--black-level", 3), "--raw frames"),
        (("--size", "3x3"), "4x4"),
    ],
)
def test_what_does_not_apply_is_refused(refused, tmp_path, options, message):
    refused(message, "run", "demo", *MODE, "--out", tmp_path, *options)
