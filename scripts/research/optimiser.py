"""What the training loops of all the networks share."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn

_WARM_UP_STEPS = 60


class Optimiser:
    """Muon for the hidden matrices, as it needs far fewer steps; AdamW for the rest.

    The rate warms up, holds, and falls to zero over the last `cooling` share of the `steps`.
    """

    def __init__(
        self,
        network: nn.Module,
        hidden: Iterable[Tensor],
        *,
        rate: float,
        decay: float,
        steps: int,
        cooling: float = 0.7,
    ) -> None:
        matrices = list(hidden)
        rest = [each for each in network.parameters() if not any(each is m for m in matrices)]
        self._network, self._rate, self._steps, self._cooling = network, rate, steps, cooling
        self.parts = [
            torch.optim.Muon(
                matrices, rate, weight_decay=decay, ns_steps=4, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(rest, rate, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
        ]

    def step(self, loss: Tensor, number: int) -> None:
        """Take step `number` down the gradient of `loss`."""
        left = (1 - number / self._steps) / self._cooling
        self._network.zero_grad()
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 3.0)
        for part in self.parts:
            part.param_groups[0]["lr"] = self._rate * min((number + 1) / _WARM_UP_STEPS, 1, left)
            part.step()


def half_precision() -> torch.autocast:
    """bfloat16 where the processor has instructions for it."""
    is_fast = bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())
    return torch.autocast("cpu", torch.bfloat16, enabled=is_fast)
