"""An optimisation loop that shows progress and carries on where it was stopped."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import tqdm

from blisscam.errors import BlisscamError
from blisscam.files import replacing
from blisscam.learning.training.optimiser import Optimiser

CHECKPOINT_SECONDS = 20


def optimise(
    model: nn.Module,
    loss_at: Callable[[int, np.random.Generator], Tensor],
    *,
    steps: int,
    rate: float,
    seed: int,
    checkpoint: Path,
) -> None:
    """Minimise ``loss_at(step, rng)`` with a short warm-up and a long linear decay.

    Each step draws from its own generator, so a resumed run ends as an unbroken one does.
    """
    optimiser = Optimiser(model)
    plan = {"steps": steps, "rate": rate, "seed": seed}
    start = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        if saved["plan"] != plan:
            raise BlisscamError(
                f"{checkpoint} belongs to a run with {saved['plan']}; "
                "use the same settings, or another --out"
            )
        model.load_state_dict(saved["model"])
        optimiser.load_state_dict(saved["optimiser"])
        start = saved["step"]

    saved_at, smoothed = time.monotonic(), math.nan
    progress = tqdm(range(start, steps), checkpoint.stem, steps, initial=start, mininterval=2)
    for step in progress:
        loss = loss_at(step, np.random.default_rng([3, seed, step]))
        model.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step(rate * min(50 * (step + 1) / steps, 1, 1.4 * (1 - step / steps)))
        smoothed = loss.item() if step == start else 0.99 * smoothed + 0.01 * loss.item()
        progress.set_postfix(loss=f"{smoothed:.4f}", refresh=False)
        if step == steps - 1 or time.monotonic() - saved_at > CHECKPOINT_SECONDS:
            state = {"model": model.state_dict(), "optimiser": optimiser.state_dict()}
            with replacing(checkpoint) as draft:
                torch.save(state | {"plan": plan, "step": step + 1}, draft)
            saved_at = time.monotonic()
