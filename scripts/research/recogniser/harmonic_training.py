"""Trains the harmonic network, which judges one note by its partials."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.core.arrays import Array, Arrays
from engine.recognition.default.harmonic_features import CUE_WIDTHS, LENGTHS, network_input
from engine.recognition.default.harmonic_network import LAYERS
from engine.recognition.default.random_eq import with_random_eq
from scripts.research.optimiser import Optimiser, half_precision
from scripts.research.recogniser.examples import INSTRUMENTS, SAXOPHONES

_WIDTH, _EMBEDDING = 192, 256
_BATCH = 128
_DROPOUT = _CUE_DROPOUT = 0.2
_CLASSES = len(INSTRUMENTS) + 1  # the last is "no instrument"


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


class HarmonicModel(nn.Module):
    """The trainable twin of the engine's harmonic network."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        inputs = [channels] + [_WIDTH] * (len(LAYERS) - 1)
        self.layers = [
            _Layer(count, _WIDTH, *layer) for count, layer in zip(inputs, LAYERS, strict=True)
        ]
        self.embed = _Layer(2 * _WIDTH, _EMBEDDING, 1, 1, 1)
        self.registered = nn.ModuleList(self.layers)
        self.dropout = nn.Dropout(_DROPOUT)
        self.output = nn.Linear(_EMBEDDING, _CLASSES + len(SAXOPHONES))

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


def train_harmonic_member(
    shards: Sequence[Arrays],
    checkpoint: Path,
    *,
    steps: int,
    rate: float,
    start_from: Path | None = None,
    seed: int = 0,
) -> Arrays:
    """The weights of one member of the committee. A stopped run goes on from its `checkpoint`."""
    torch.manual_seed(seed)
    model = HarmonicModel(_draw(np.random.default_rng(seed), shards)[0].shape[2])
    hidden = [layer.linear.weight for layer in (*model.layers, model.embed)]
    optimiser = Optimiser(model, hidden, rate=rate, decay=0.1, steps=steps)
    first = optimiser.resume(checkpoint, start_from)
    random = np.random.default_rng(seed + first)
    for step in range(first, steps):
        inputs, labels = map(torch.from_numpy, _draw(random, shards))
        with half_precision():
            logits = model(inputs).float()
        loss = functional.cross_entropy(
            logits[:, :_CLASSES], labels[:, 0].clamp(max=_CLASSES - 1), label_smoothing=0.05
        )
        variant_loss = functional.cross_entropy(
            logits[:, _CLASSES:], labels[:, 1], ignore_index=-1, reduction="sum"
        )
        optimiser.step(loss + 0.5 * variant_loss / _BATCH, step)
        optimiser.record({"instrument": loss}, step, checkpoint)
    return model.arrays()


def _draw(random: np.random.Generator, shards: Sequence[Arrays]) -> tuple[Array, Array]:
    """The input and the labels of notes of one length, each through a new random equaliser."""
    shard = shards[int(random.integers(len(shards)))]
    counts = np.array([len(shard.get(f"labels_{length}", ())) for length in LENGTHS])
    length = random.choice(LENGTHS, p=counts / counts.sum())
    rows = random.integers(len(shard[f"labels_{length}"]), size=_BATCH)
    inputs = network_input(with_random_eq(shard[f"measured_{length}"][rows], random))
    # With any one cue missing now and then, the network cannot lean on a single one.
    kept = random.random((_BATCH, 1, len(CUE_WIDTHS))) > _CUE_DROPOUT
    inputs[:, :, : sum(CUE_WIDTHS)] *= np.repeat(kept, CUE_WIDTHS, axis=2)
    return inputs, shard[f"labels_{length}"][rows]
