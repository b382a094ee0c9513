"""Trains the recogniser's network. The only part of the recogniser that needs PyTorch."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.core.arrays import Array, Arrays
from engine.core.progress import Progress, no_progress, subtask
from engine.recognition.default.harmonic_network import LAYERS, summarise
from scripts.research.recogniser_v1.batches import SAXOPHONES, Batches
from scripts.research.recogniser_v1.calibration import thin_class_prior
from scripts.research.recogniser_v1.examples import Examples

_BACKGROUND = 900


@dataclass(frozen=True)
class Recipe:
    """The settings of one training run."""

    members: int = 3
    steps: int = 2200
    batch_size: int = 128
    width: int = 192
    embedding: int = 256
    learning_rate: float = 5e-3
    weight_decay: float = 0.1
    dropout: float = 0.2
    smoothing: float = 0.05
    seed: int = 0


class _Layer(nn.Module):
    """A convolution over time, as one matrix product: that is the fastest form on a CPU."""

    def __init__(self, inputs: int, outputs: int, taps: int, dilation: int, stride: int) -> None:
        super().__init__()
        self.taps, self.dilation, self.stride = taps, dilation, stride
        self.linear = nn.Linear(taps * inputs, outputs, bias=False)
        self.norm = nn.BatchNorm1d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        if self.stride > 1:
            x = x.reshape(len(x), -1, self.stride * x.shape[2])
        elif self.taps > 1:
            reach, frames = self.dilation * (self.taps // 2), x.shape[1]
            padded = functional.pad(x, (0, 0, reach, reach))
            starts = range(0, 2 * reach + 1, self.dilation)
            x = torch.cat([padded[:, start : start + frames] for start in starts], dim=2)
        y: Tensor = self.norm(self.linear(x).flatten(0, -2))
        return y.relu_().view(*x.shape[:-1], -1)

    def folded(self) -> tuple[Tensor, Tensor]:
        """Weights (inputs, outputs) and bias, with the batch normalisation multiplied in."""
        mean, variance = self.norm.get_buffer("running_mean"), self.norm.get_buffer("running_var")
        scale = self.norm.weight / torch.sqrt(variance + self.norm.eps)
        return self.linear.weight.T * scale, self.norm.bias - scale * mean


class Network(nn.Module):
    """The trainable twin of `engine.recognition.default.harmonic_network`."""

    def __init__(self, channels: int, classes: int, recipe: Recipe) -> None:
        super().__init__()
        inputs = [channels] + [recipe.width] * (len(LAYERS) - 1)
        self.layers = [
            _Layer(count, recipe.width, *layer) for count, layer in zip(inputs, LAYERS, strict=True)
        ]
        self.embed = _Layer(2 * recipe.width, recipe.embedding, 1, 1, 1)
        self.registered = nn.ModuleList(self.layers)
        self.dropout = nn.Dropout(recipe.dropout)
        self.output = nn.Linear(recipe.embedding, classes + len(SAXOPHONES))

    def forward(self, x: Tensor) -> Tensor:
        for layer in self.layers:
            y = layer(x)
            x = x + y if layer.taps > 1 and layer.stride == 1 else y
        pooled = torch.cat([x.mean(dim=1), x.amax(dim=1)], dim=1)
        logits: Tensor = self.output(self.dropout(self.embed(self.dropout(pooled))))
        return logits

    def arrays(self) -> dict[str, Array]:
        """The weights as the NumPy network reads them."""
        named = {f"layer{index}": layer.folded() for index, layer in enumerate(self.layers)}
        named |= {"embed": self.embed.folded(), "output": (self.output.weight.T, self.output.bias)}
        return {
            f"{name}_{kind}": np.ascontiguousarray(tensor.detach().numpy(), np.float16)
            for name, pair in named.items()
            for kind, tensor in zip(("weights", "bias"), pair, strict=True)
        }


def train_network(
    examples: Examples,
    recipe: Recipe,
    *,
    left_out: Collection[str] = (),
    progress: Progress = no_progress,
) -> Arrays:
    """An uncalibrated recogniser part, learnt from every collection not `left_out`."""
    members = []
    for index in range(recipe.members):
        seed = recipe.members * recipe.seed + index
        torch.manual_seed(seed)
        batches = Batches(examples, left_out=left_out, size=recipe.batch_size, seed=seed)
        share = subtask(progress, index / recipe.members, (index + 1) / recipe.members)
        members.append(_train_member(batches, recipe, share).arrays())
    weights = {name: np.stack([member[name] for member in members]) for name in members[0]}
    return weights | {
        "instruments": np.array(batches.instruments),
        "network_instruments": np.array(batches.instruments),
        "variants": np.array(SAXOPHONES),
        "collections": np.array(batches.collections),
        "prior": thin_class_prior(batches.instruments),
        "temperature": np.ones(1, np.float32),
        "background": summarise(weights, batches.sample(_BACKGROUND)).astype(np.float16),
    }


def _train_member(batches: Batches, recipe: Recipe, progress: Progress) -> Network:
    classes = len(batches.instruments) + 1
    network = Network(batches.draw()[0].shape[2], classes, recipe)
    optimisers = _optimisers(network, recipe)
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(
            optimiser, lambda step: min((step + 1) / 50, 1.0, 1.4 * (1 - step / recipe.steps))
        )
        for optimiser in optimisers
    ]
    fast_bfloat16 = bool(torch.ops.mkldnn._is_mkldnn_bf16_supported())
    for step in range(recipe.steps):
        inputs, labels, variants = map(torch.from_numpy, batches.draw())
        with torch.autocast("cpu", torch.bfloat16, enabled=fast_bfloat16):
            logits = network(inputs).float()
        loss = functional.cross_entropy(
            logits[:, :classes], labels, label_smoothing=recipe.smoothing
        )
        variant_loss = functional.cross_entropy(
            logits[:, classes:], variants, ignore_index=-1, reduction="sum"
        )
        network.zero_grad()
        torch.autograd.backward(loss + 0.5 * variant_loss / len(labels))
        for stepper in (*optimisers, *schedules):
            stepper.step()
        progress((step + 1) / recipe.steps, f"loss {loss.item():.2f}")
    return network


def _optimisers(network: Network, recipe: Recipe) -> list[torch.optim.Optimizer]:
    """Muon for the hidden matrices, as it needs far fewer steps; AdamW for the rest."""
    hidden = [layer.linear.weight for layer in (*network.layers, network.embed)]
    rest = [each for each in network.parameters() if not any(each is other for other in hidden)]
    return [
        torch.optim.Muon(
            hidden,
            recipe.learning_rate,
            weight_decay=recipe.weight_decay,
            ns_steps=4,
            adjust_lr_fn="match_rms_adamw",
        ),
        torch.optim.AdamW(rest, recipe.learning_rate, weight_decay=0.01, fused=True),
    ]
