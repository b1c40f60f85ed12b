"""The three stages of training, from nothing to the files that `run` takes."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

import cv2
import torch

from blisscam.errors import BlisscamError
from blisscam.files import replacing
from blisscam.learning.training import iris_fit, joint_fit, roi_fit, scenes, segmenter_fit
from blisscam.learning.training.export import export
from blisscam.learning.training.resume import roi_network_of
from blisscam.learning.training.roi_network import RoiNetwork
from blisscam.learning.training.segmenter import Segmenter
from blisscam.tracking.segmenter import Kind


@dataclass(frozen=True, kw_only=True)
class Plan:
    seed: int
    model: str
    subjects: int
    roi_steps: int
    steps: int
    joint_steps: int


def train(
    plan: Plan,
    out: Path,
    data: Path | None,
    threads: int,
    start: Path | None = None,
    program: Path | None = None,
) -> list[Path]:
    """A stage whose checkpoint in ``out`` is finished is only loaded. Returns the files made.

    The segmenter goes on from ``start``, and ``program`` takes the place of the first stage.
    """
    _use_threads(threads)
    given = roi_network_of(program) if program else None
    own = scenes.labelled_files(data) if data else []
    for pair in own:  # A bad file should stop the run now, and not in an hour.
        scenes.read_labelled(*pair)
    _keep_to_one_plan(out / f"{plan.model}.json", asdict(plan) | {"own_images": len(own)})

    def save(roi_network: RoiNetwork, segmenter: Segmenter, suffix: str) -> list[Path]:
        program, model = out / f"{plan.model}{suffix}.npu", out / f"{plan.model}{suffix}.onnx"
        with replacing(program) as draft:
            roi_network.to_program().save(draft)
        export(segmenter, model)
        return [program, model]

    def fit_segmenter() -> Segmenter:
        numbers = {"steps": plan.steps, "seed": plan.seed}
        return segmenter_fit.fit(out, size=plan.model, **numbers, own=own, start=start)

    if not (plan.roi_steps or given):
        export(fit_segmenter(), out / f"{plan.model}.onnx")
        return [out / f"{plan.model}.onnx"]
    examples = roi_fit.examples(out, plan.subjects, plan.seed)
    roi_network = given or roi_fit.fit(out, examples, steps=plan.roi_steps, seed=plan.seed)
    if not plan.steps:
        with replacing(out / "roi.npu") as draft:
            roi_network.to_program().save(draft)
        return [out / "roi.npu"]
    segmenter = fit_segmenter()
    made = save(roi_network, segmenter, "-separate")
    if plan.joint_steps:
        joint_fit.fit(
            out,
            roi_network,
            segmenter,
            examples,
            name=plan.model,
            steps=plan.joint_steps,
            seed=plan.seed,
            own=own,
        )
        made = save(roi_network, segmenter, "") + made
    return made


def train_iris(out: Path, *, steps: int, seed: int, threads: int) -> Path:
    """The face view's segmenter. The ROI network needs no training of its own for that view."""
    _use_threads(threads)
    export(iris_fit.fit(out, steps=steps, seed=seed), out / "iris.onnx", Kind.IRIS)
    return out / "iris.onnx"


def _use_threads(count: int) -> None:
    torch.set_num_threads(count)
    cv2.setNumThreads(count)


def _keep_to_one_plan(path: Path, plan: dict[str, object]) -> None:
    started = any(path.parent.glob("*.pt"))
    if started and path.exists() and (earlier := json.loads(path.read_text())) != plan:
        raise BlisscamError(
            f"{path.parent} holds a run with {earlier}; use those settings, or another --out"
        )
    with replacing(path) as draft:
        draft.write_text(json.dumps(plan, indent=2) + "\n")
