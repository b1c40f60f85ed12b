"""The optimiser: Muon for the weight matrices and AdamW for the rest."""

from typing import Any

import torch
from torch import Tensor, nn


def _as_matrix(weight: Tensor) -> Tensor:
    """A view with a row for each output, in whichever order the rest lies in memory."""
    return (weight if weight.is_contiguous() else weight.permute(0, 2, 3, 1)).view(len(weight), -1)


class Optimiser:
    """Muon gets further in a given time on a CPU. It takes matrices, so kernels go as views."""

    def __init__(self, model: nn.Module, weight_decay: float = 0.02) -> None:
        weights = list(model.parameters())
        self._hidden = [w for w in weights if w.ndim > 1 and min(w.shape[:2]) >= 16]
        self._views = [_as_matrix(weight.detach()) for weight in self._hidden]
        rest = [weight for weight in weights if not any(weight is w for w in self._hidden)]
        self._parts = (
            torch.optim.Muon(
                self._views, weight_decay=weight_decay, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(rest, weight_decay=0, fused=True),
        )

    def step(self, rate: float) -> None:
        for weight, view in zip(self._hidden, self._views, strict=True):
            view.grad = _as_matrix(weight.grad)
        for part in self._parts:
            part.param_groups[0]["lr"] = rate
            part.step()

    def state_dict(self) -> list[dict[str, Any]]:
        return [part.state_dict() for part in self._parts]

    def load_state_dict(self, states: list[dict[str, Any]]) -> None:
        for part, state in zip(self._parts, states, strict=True):
            part.load_state_dict(state)
