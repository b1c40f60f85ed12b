import numpy as np
import pytest
from PIL import Image

torch = pytest.importorskip("torch", reason="training needs the train extra")

import onnxruntime

from blisscam.driver import SHIPPED_PROGRAM
from blisscam.learning.training import joint_fit, loop, resume, roi_fit
from blisscam.learning.training.export import export
from blisscam.learning.training.optimiser import Optimiser
from blisscam.learning.training.roi_network import RoiNetwork
from blisscam.learning.training.segmenter import SIZES, Segmenter
from blisscam.video.synthetic.face import FaceRenderer, room
from blisscam.video.synthetic.motion import Pose
from blisscam.video.synthetic.renderer import Renderer
from golden.config import Config
from golden.roi import Roi
from golden.systolic import npu
from golden.systolic.program import Program

TINY = ("--subjects", 4, "--roi-steps", 3, "--steps", 2, "--joint-steps", 1)


@pytest.fixture(autouse=True)
def one_thread():
    torch.set_num_threads(1)
    torch.manual_seed(0)


def test_the_roi_network_learns_and_its_program_computes_what_it_does(tmp_path):
    maps, boxes = made = roi_fit.examples(tmp_path, 6, 0)
    inputs, wanted = torch.from_numpy(maps), torch.from_numpy(boxes)
    network = roi_fit.fit(tmp_path, made, steps=60, seed=0)
    with torch.no_grad():
        assert (
            roi_fit.box_loss(network(inputs), wanted)
            < roi_fit.box_loss(RoiNetwork(Config())(inputs), wanted) / 3
        )
        expected = (4 * network(inputs)).floor().clamp(0, 255).numpy()
    program = network.to_program()
    off = np.abs(np.array([npu.infer(program, *pair) for pair in maps]) + 128.0 - expected)
    assert off.max() <= 1 and off.mean() < 0.15


def test_a_program_is_taken_up_again_as_it_is(refused, tmp_path):
    again = resume.roi_network_of(SHIPPED_PROGRAM).to_program()
    for ours, stored in zip(again.layers, Program.load(SHIPPED_PROGRAM).layers, strict=True):
        for name in ("weights", "bias", "multiplier", "shift"):
            assert np.array_equal(getattr(ours, name), getattr(stored, name))
    command = ("train", "--out", tmp_path, "--program")
    refused("has other layers", *command, SHIPPED_PROGRAM.with_name("centroid.npu"))
    refused("is for the joint stage", *command, SHIPPED_PROGRAM, "--joint-steps", 0)


def test_the_optimiser_steps_as_pytorchs_muon_does():
    ours = torch.nn.Linear(48, 16)
    before, theirs = ours.weight.detach().clone(), torch.nn.Parameter(ours.weight.detach().clone())
    optimiser = Optimiser(ours)
    muon = torch.optim.Muon([theirs], 0.01, 0.02, adjust_lr_fn="match_rms_adamw")
    for _ in range(3):
        ours.weight.grad = torch.randn_like(before)
        theirs.grad = ours.weight.grad.clone()
        optimiser.step(0.01)
        muon.step()
    assert (ours.weight - theirs).norm() < 0.03 * (theirs - before).norm()


@pytest.mark.parametrize("size", SIZES)
def test_each_size_exports_for_any_grid(tmp_path, size):
    segmenter = Segmenter(SIZES[size]).eval()
    export(segmenter, tmp_path / "a.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "a.onnx")
    for shape in ((16, 16), (80, 128)):
        planes = torch.randn(1, 2, *shape)
        assert session.run(None, {"planes": planes.numpy()})[0] == pytest.approx(
            segmenter(planes).detach().numpy(), abs=1e-3
        )


def test_the_cnn_costs_what_the_vit_does():
    from torch.utils.flop_counter import FlopCounterMode

    costs = []
    for size in ("small", "cnn"):
        with FlopCounterMode(display=False) as counter:
            Segmenter(SIZES[size])(torch.zeros(1, 2, 80, 80))
        costs.append(counter.get_total_flops())
    assert costs[0] == pytest.approx(costs[1], rel=0.02)


def test_the_box_gets_its_gradient_through_sampled_pixels_only():
    planes = torch.randn(1, 2, 16, 16)
    planes[:, 1] = torch.rand(16, 16) < 0.3

    def gradient(weights):
        box = torch.tensor([[5.0, 5.0, 9.0, 9.0]], requires_grad=True)
        seen = joint_fit.gated(planes, box, [Roi(80, 80, 143, 143)])
        assert torch.equal(seen, planes)
        (seen * weights).sum().backward()
        return box.grad

    assert gradient(planes[:, 1]).all() and not gradient(1 - planes[:, 1]).any()


def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "CHECKPOINT_SECONDS", -1)

    def train(name, stop=None):
        torch.manual_seed(0)
        model = torch.nn.Conv2d(16, 16, 3)

        def loss_at(step, rng):
            if step == stop:
                raise KeyboardInterrupt
            return model(torch.from_numpy(rng.random((1, 16, 5, 5), np.float32))).square().mean()

        loop.optimise(model, loss_at, steps=8, rate=0.01, seed=0, checkpoint=tmp_path / name)
        return model.weight

    with pytest.raises(KeyboardInterrupt):
        train("broken.pt", stop=4)
    assert torch.equal(train("broken.pt", stop=2), train("whole.pt"))


@pytest.fixture
def own(tmp_path):
    (folder := tmp_path / "own").mkdir()
    for index in range(2):
        view = Renderer(index, 200, 320).render(Pose())
        Image.fromarray(view.image).save(folder / f"{index}.png")
        np.save(folder / f"{index}.npy", view.parts)
    return folder


@pytest.mark.parametrize("model", ["small", pytest.param("paper", marks=pytest.mark.signoff)])
def test_train_makes_files_that_run_takes(cli, run, refused, tmp_path, own, model):
    command = ("train", "--out", tmp_path, "--model", model, "--data", own, *TINY)
    assert cli(*command).status == 0
    files = tmp_path / f"{model}.npu", tmp_path / f"{model}.onnx"
    assert (
        run("demo", "--frames", 2, "--program", files[0], "--segmenter", files[1]).summary["frames"]
        == 2
    )
    refused("another --out", *command, "--seed", 1)


def test_train_makes_the_roi_network_alone(cli, run, tmp_path):
    assert cli("train", "--out", tmp_path, *TINY, "--steps", 0).status == 0
    assert run("demo", "--frames", 2, "--program", tmp_path / "roi.npu").summary["frames"] == 2
    assert not list(tmp_path.glob("*.onnx"))


def test_train_makes_a_segmenter_for_the_face_view(cli, run, refused, tmp_path):
    assert cli("train", "--out", tmp_path, "--view", "face", "--steps", 2).status == 0
    picture, _ = FaceRenderer(3).draw(room(0, 400, 300), 200 + 120j, 60, Pose())
    np.save(clip := tmp_path / "face.npy", picture)
    assert run(clip).summary["valid_frames"] == 1
    assert run(clip, "--segmenter", tmp_path / "iris.onnx").summary["valid_frames"] == 0
    refused("finds the iris", "eval", "--out", tmp_path, "--segmenter", tmp_path / "iris.onnx")


def test_a_bad_folder_is_refused_at_once(refused, tmp_path, own):
    command = ("train", "--out", tmp_path / "out", "--data", own)
    np.save(own / "1.npy", np.full((320, 200), 4))
    refused("1.npy must have the shape", *command)
    (own / "1.npy").unlink()
    refused("1.png has no mask", *command)
