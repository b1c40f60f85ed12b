"""The optimiser: Muon for the weight matrices and AdamW for the rest."""

from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.95


def _as_matrix(weight: Tensor) -> Tensor:
    """A view with a row for each output, in whichever order the rest lies in memory."""
    return (weight if weight.is_contiguous() else weight.permute(0, 2, 3, 1)).view(len(weight), -1)


def _orthogonalised(update: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1, by Newton-Schulz iteration.

    `torch.optim.Muon` does this in bfloat16. Where the processor has none, that takes twice as
    long as the rest of a training step.
    """
    if len(update) > update.shape[1]:
        return _orthogonalised(update.T).T
    x = update / update.norm().clamp(min=1e-7)
    for _ in range(5):
        gram = x @ x.T
        x = x.addmm(gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x


class Optimiser:
    """Muon learns faster than AdamW on a CPU. It treats kernels as matrices."""

    def __init__(self, model: nn.Module, weight_decay: float = 0.02) -> None:
        weights, self._weight_decay = list(model.parameters()), weight_decay
        self._hidden = [w for w in weights if w.ndim > 1 and min(w.shape[:2]) >= 16]
        self._momenta = [torch.zeros_like(_as_matrix(weight)) for weight in self._hidden]
        rest = [weight for weight in weights if not any(weight is w for w in self._hidden)]
        self._adam = torch.optim.AdamW(rest, weight_decay=0, fused=True)

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for weight, momentum in zip(self._hidden, self._momenta, strict=True):
            gradient = _as_matrix(weight.grad)
            momentum.lerp_(gradient, 1 - MOMENTUM)
            update = _orthogonalised(gradient.lerp(momentum, MOMENTUM))
            as_adam = 0.2 * max(update.shape) ** 0.5  # Gives the update the size of AdamW's.
            _as_matrix(weight).mul_(1 - rate * self._weight_decay).sub_(rate * as_adam * update)
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()

    def state_dict(self) -> list[dict[str, Any]]:
        """Laid out as PyTorch's two optimisers would have it."""
        state = {i: {"momentum_buffer": momentum} for i, momentum in enumerate(self._momenta)}
        return [{"state": state}, self._adam.state_dict()]

    def load_state_dict(self, states: list[dict[str, Any]]) -> None:
        for momentum, saved in zip(self._momenta, states[0]["state"].values(), strict=True):
            momentum.copy_(saved["momentum_buffer"])
        self._adam.load_state_dict(states[1])
