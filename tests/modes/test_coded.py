import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from benchmarks import fmax, hdr, masks
from blisscam.modes.coded import disparity, optimiser
from blisscam.modes.coded.hdr import GLINT
from blisscam.streams import read_stream
from blisscam.tracking.base import Part
from blisscam.video.synthetic.motion import poses
from blisscam.video.synthetic.renderer import Renderer
from golden.modes.coded.formats import Fault
from golden.modes.coded.huffman import Dictionary
from golden.modes.coded.pixel import TwoTap, TwoTapArray

SMALL = ("--size", "40x24")


@pytest.mark.parametrize("leaks", [False, True])
def test_the_papers_test_of_contrast_gives_its_figure_and_loses_no_charge(leaks):
    """Light in every other subexposure, with the masks in step."""
    array = TwoTapArray(TwoTap(leaks=leaks, electrons_per_code=1e9), (1,), np.random.default_rng(0))
    for index in range(101):
        array.subexpose(np.array([30.0 * (index % 2 == 0)]), np.array([index % 2 == 0]))
    first, second = array.taps[:, 0]
    assert (first - second) / (first + second) == pytest.approx(0.968, abs=0.001)
    assert first + second + array.held[0] == pytest.approx(51 * 30, rel=1e-5)


@pytest.mark.signoff
def test_the_dynamic_range_is_44_db_uncoded_and_over_100_coded():
    plain, coded = (hdr.dynamic_range(hdr.sweep(TwoTap(), coded=c)) for c in (False, True))
    print(f"Figure: dynamic range {plain:.1f} dB uncoded, {coded:.1f} dB coded")
    assert plain == pytest.approx(44, abs=1.5) and coded >= 100


def test_the_delta_sigma_path_has_10_effective_bits():
    assert hdr.effective_bits() >= 10


def test_a_glint_and_the_pupil_are_both_measured_in_one_frame(run):
    result = run("demo", "--mode", "hdr", "--size", "160x160")
    true, parts = Renderer(0, 160, 160).radiance(next(poses(0, 30)), GLINT)
    error = np.load(result.folder / "pictures" / "0.npy") / true - 1
    glint, pupil = true > true.max() / 2, (parts == Part.PUPIL) & (true < 1)
    assert true[glint].mean() / true[pupil].mean() > 3642 / 23, "no one exposure could hold both"
    assert result.rows[0]["clipped"] == "0"
    assert abs(error[glint]).max() < 0.05 and error[pupil].std() < 0.04 > abs(error[pupil].mean())


@given(st.binary(min_size=1, max_size=600))
def test_huffman_codes_give_their_data_back(data):
    dictionary = Dictionary.for_data(data)
    coded = dictionary.compress(data)
    assert Dictionary(dictionary.body).decompress(coded, len(data)) == (data, Fault.NONE)
    assert dictionary.decompress(coded[:-1], len(data))[1] is Fault.CUT


def coded(run, tmp_path, *options):
    """The taps and the counts under even light."""
    np.save(tmp_path / "flat.npy", np.ones((24, 40), np.float32))
    folder = run(tmp_path / "flat.npy", "--mode", "coded", *SMALL, *options).folder / "pictures"
    return np.load(folder / "0-taps.npy"), np.load(folder / "0-counts.npy")


def test_a_grey_picture_becomes_exposure_counts(run, tmp_path):
    grey = np.random.default_rng(0).integers(256, size=(24, 40), dtype=np.uint8)
    Image.fromarray(grey).save(tmp_path / "g.png")
    taps, counts = coded(run, tmp_path, "--codes", tmp_path / "g.png")
    assert np.array_equal(counts, grey)
    assert np.abs(taps[0] / taps.sum(axis=0) - grey / 255).mean() < 0.01
    assert taps.sum(axis=0).mean() == pytest.approx(0.8 * 3642, rel=0.005)


@pytest.mark.parametrize(
    ("kind", "unit", "options"),
    [
        (np.uint16, 1, ()),
        (np.int64, 1, ("--subexposures", 40)),
        (np.float32, 1, ()),
        (np.float32, 1 / 15, ("--subexposures", 15)),
        (np.uint16, 65535 // 15, ("--subexposures", 15)),
    ],
)
def test_other_numbers_are_counts_or_shares_of_white(run, tmp_path, kind, unit, options):
    counts = np.random.default_rng(0).integers(16, size=(24, 40))
    np.save(tmp_path / "c.npy", (counts * unit).astype(kind))
    assert np.array_equal(coded(run, tmp_path, "--codes", tmp_path / "c.npy", *options)[1], counts)


def test_counts_beyond_a_frame_are_refused(refused, tmp_path):
    np.save(tmp_path / "c.npy", np.full((24, 40), 4095, np.uint16))
    options = ("--mode", "coded", *SMALL, "--engine", "golden", "--codes", tmp_path / "c.npy")
    refused("at most 900", "run", "demo", "--out", tmp_path / "out", *options)


def test_a_scene_beyond_the_dynamic_range_gets_a_warning(run, tmp_path):
    np.save(tmp_path / "sun.npy", np.full((24, 40), 100, np.float32))
    options = (tmp_path / "sun.npy", "--mode", "hdr", *SMALL, "--subexposures", 20)
    assert "lower --light" in run(*options).err
    assert "Warning" not in run(*options, "--light", 0.005).err


@pytest.mark.parametrize("kind", [bool, np.uint8, np.int64, np.float32])
def test_a_stack_is_a_mask_for_each_subexposure(run, tmp_path, kind):
    stack = np.random.default_rng(0).random((7, 24, 40)) < 0.3
    np.save(tmp_path / "m.npy", stack.astype(kind))
    assert np.array_equal(coded(run, tmp_path, "--codes", tmp_path / "m.npy")[1], stack.sum(axis=0))


def test_the_shipped_program_draws_concentric_circles(run, tmp_path):
    folder = run(
        "demo", "--mode", "coded", "--size", "100x90", "--codes", "circles", "--subexposures", 1
    ).folder
    y, x = np.ogrid[-45:45, -50:50]
    assert np.array_equal(np.load(folder / "pictures" / "0-counts.npy"), (x * x + y * y) >> 10 & 1)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("frob a0, a1", "line 1"),
        ("j nowhere", "nowhere"),
        ("nop", "loop for ever"),
        ("a:\nj a", "TIMEOUT"),
        ("", "0 bytes"),
        ("# a.b\nN = True.real", "line 2: a mask program cannot hold '.'"),
        ("include_bytes README", "cannot hold 'include_bytes'"),
        ("nop\nalign 4000000000", "cannot hold 'align"),
    ],
)
def test_a_bad_mask_program_is_named(refused, tmp_path, source, message):
    (tmp_path / "p.s").write_text(source)
    options = ("--mode", "coded", *SMALL, "--engine", "golden", "--codes", tmp_path / "p.s")
    refused(message, "run", "demo", "--out", tmp_path / "out", *options)


def test_the_gradient_of_the_patterns_is_that_of_their_loss():
    patterns, nudge = np.random.default_rng(0).random((2, 4, disparity.PERIOD))
    above, below = (
        optimiser.expected_miss(patterns + h * nudge, 0.02, 1)[0] for h in (1e-6, -1e-6)
    )
    slope = (optimiser.expected_miss(patterns, 0.02, 1)[1] * nudge).sum()
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-3)


@pytest.mark.signoff
@pytest.mark.parametrize("light", [1, 0.25])
def test_optimised_patterns_find_the_shape_better_than_analytic_ones(run, light):
    results = [
        run("demo", "--mode", "depth", "--light", light, "--patterns", p)
        for p in ("analytic", "optimised")
    ]
    print(
        *(f"Figure: depth in light {light}: {result.summary['result']}" for result in results),
        sep="\n",
    )
    analytic, optimised = (float(result.rows[0]["median_error"]) for result in results)
    assert optimised < analytic < 0.3 / light


def test_a_users_shape_is_found(run, refused, tmp_path):
    np.save(tmp_path / "d.npy", np.full((24, 40), 37.5))
    options = ("--mode", "depth", "--disparity", tmp_path / "d.npy")
    found = np.load(run("demo", *options, *SMALL).folder / "pictures" / "0.npy")
    assert np.median(found) == pytest.approx(37.5, abs=0.13)
    refused("320x320 values", "run", "demo", "--out", tmp_path / "out", *options)


def test_a_mask_takes_25_6_microseconds_or_less():
    assert masks.pattern_cycles() / fmax.MASK_MHZ <= 25.6


@pytest.mark.signoff
@pytest.mark.parametrize("name", ["isp", "masks", "camera"])
def test_a_block_closes_its_clock_on_an_ecp5(name):
    reached, needed = fmax.route(name)[1].clocks["sensor"]
    print(f"Figure: {name} on an ECP5 85F-6: {reached:.1f} MHz, of {needed:.0f} needed")
    assert reached >= needed == pytest.approx(fmax.BLOCKS[name][1], abs=0.1)


def test_decode_joins_the_rows_and_names_a_frame_that_lacks_one(run, cli, tmp_path):
    folder = run("demo", "--mode", "coded", *SMALL, "--frames", 4).folder
    rows = [packet.to_bytes() for packet in read_stream(folder / "stream.bin")]
    (tmp_path / "cut.bin").write_bytes(b"".join(rows[:30] + rows[31:-1]))
    result = cli("decode", tmp_path / "cut.bin", "--out", tmp_path / "a.npz")
    found = np.load(tmp_path / "a.npz")
    assert "lost frame(s) 1, 3" in result.err and list(found["frame"]) == [0, 2]
    assert np.array_equal(found["count"][1], np.load(folder / "pictures" / "2-counts.npy"))
    taps = np.load(folder / "pictures" / "2-taps.npy")
    assert np.ptp([found["tap1"][1], found["tap2"][1]] - taps) == 0
