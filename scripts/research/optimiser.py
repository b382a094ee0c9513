"""What the training loops of all the networks share."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path

import torch
from torch import Tensor, nn

from engine.storage.files import atomic_write

_WARM_UP_STEPS = 60
_STEPS_PER_CHECKPOINT = 250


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
        self._losses: defaultdict[str, list[float]] = defaultdict(list)
        self._parts = [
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
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 3.0, error_if_nonfinite=True)
        for part in self._parts:
            part.param_groups[0]["lr"] = self._rate * min((number + 1) / _WARM_UP_STEPS, 1, left)
            part.step()

    def resume(self, checkpoint: Path, start_from: Path | None = None) -> int:
        """Load `checkpoint` if there is one, else the weights of `start_from`; the next step."""
        if not checkpoint.exists():
            if start_from:
                self._network.load_state_dict(torch.load(start_from)["model"])
            return 0
        state = torch.load(checkpoint)
        self._network.load_state_dict(state["model"])
        for part, saved in zip(self._parts, state["optimisers"], strict=True):
            part.load_state_dict(saved)
        return int(state["step"])

    def record(self, losses: Mapping[str, Tensor], number: int, checkpoint: Path) -> None:
        """Note the losses of step `number`; now and then, print their means and save."""
        for name, loss in losses.items():
            self._losses[name].append(loss.item())
        if (number + 1) % _STEPS_PER_CHECKPOINT and number + 1 < self._steps:
            return
        means = " ".join(f"{name} {sum(own) / len(own):.3f}" for name, own in self._losses.items())
        print(f"step {number + 1} of {self._steps}: {means}", flush=True)
        self._losses.clear()
        saved = [part.state_dict() for part in self._parts]
        with atomic_write(checkpoint) as file:
            state = {"model": self._network.state_dict(), "optimisers": saved, "step": number + 1}
            torch.save(state, file)


def half_precision() -> torch.autocast:
    """bfloat16 where the processor has instructions for it."""
    is_fast = bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())
    return torch.autocast("cpu", torch.bfloat16, enabled=is_fast)
