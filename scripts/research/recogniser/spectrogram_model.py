"""The trainable twin of the engine's spectrogram network."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.core.arrays import Array
from engine.recognition.default.spectrogram_network import (
    BANDS,
    DILATIONS,
    IMAGE_STRIDES,
    PATCH,
    PREFIX,
)
from scripts.research.recogniser.examples import CLASSES, SAXOPHONES
from scripts.research.recogniser.teacher import COMPONENTS

IMAGE_LAYERS = tuple(zip((2, 3, 3, 3), ((1, 1), *IMAGE_STRIDES), (48, 64, 64, 96), strict=True))
"""Taps, strides and channels of each."""
WIDTH, EMBEDDING = 320, 512
HEADS = {
    "lead": len(CLASSES), "presence": len(CLASSES), "variant": len(SAXOPHONES),
    "teacher": COMPONENTS, "logits": 527,
}  # fmt: skip
_SHIPPED = ("lead", "presence", "variant")


class _Layer(nn.Module):
    """A convolution and its batch normalisation. Muon needs the weights as one matrix."""

    def __init__(self, inputs: int, outputs: int, taps: tuple[int, int]) -> None:
        super().__init__()
        self.taps = taps
        fan_in = inputs * taps[0] * taps[1]
        self.weight = nn.Parameter(torch.randn(outputs, fan_in) / fan_in**0.5)
        self.norm = nn.BatchNorm2d(outputs, momentum=0.03)

    def forward(self, x: Tensor, stride: tuple[int, int], dilation: int = 1) -> Tensor:
        weight, bias = self.weight, None
        if not self.norm.training:
            weight, bias = self.folded()
        kernel = weight.view(len(weight), *self.taps, -1).permute(0, 3, 1, 2)
        padding = (int(self.taps[0] == 3), dilation * (self.taps[1] == 3))
        y = functional.conv2d(x, kernel, bias, stride, padding, (1, dilation))
        return (self.norm(y) if bias is None else y).relu_()

    def folded(self) -> tuple[Tensor, Tensor]:
        """Weights (outputs, inputs) and bias, with the batch normalisation multiplied in."""
        mean, variance = self.norm.get_buffer("running_mean"), self.norm.get_buffer("running_var")
        scale = self.norm.weight / torch.sqrt(variance + self.norm.eps)
        return self.weight * scale[:, None], self.norm.bias - scale * mean


class SpectrogramModel(nn.Module):
    """Convolutions over time and frequency, then over time alone; then heads on any stretch."""

    def __init__(self) -> None:
        super().__init__()
        channels = [PATCH**2, *(layer[2] for layer in IMAGE_LAYERS)]
        self.image = [
            _Layer(inputs, outputs, (taps, taps))
            for inputs, (taps, _, outputs) in zip(channels, IMAGE_LAYERS, strict=False)
        ]
        self.flatten = _Layer(channels[-1] * BANDS // 16, WIDTH, (1, 1))
        self.temporal = [_Layer(WIDTH, WIDTH, (1, 3)) for _ in DILATIONS]
        self.registered = nn.ModuleList([*self.image, *self.temporal])
        self.embed = nn.Linear(2 * WIDTH, EMBEDDING)
        self.heads = nn.Linear(EMBEDDING, sum(HEADS.values()))
        # These two serve training alone.
        self.step_hidden, self.step_head = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, COMPONENTS)
        self.probe = nn.Linear(COMPONENTS, len(CLASSES))

    def hidden_matrices(self) -> list[Tensor]:
        layers = (*self.image[1:], self.flatten, *self.temporal, self.embed, self.step_hidden)
        return [layer.weight for layer in layers]

    def trunk(self, levels: Tensor) -> Tensor:
        """(crops, frames / 8, `WIDTH`) features of (crops, frames, `BANDS`) input."""
        padded = functional.pad(levels, [PATCH // 2] * 4)
        patches = padded.view(len(levels), -1, PATCH, padded.shape[2] // PATCH, PATCH)
        x = patches.transpose(2, 3).flatten(3).permute(0, 3, 1, 2)
        for layer, (taps, stride, _) in zip(self.image, IMAGE_LAYERS, strict=True):
            y = layer(x, stride)
            x = x + y if taps == 3 and stride == (1, 1) else y
        x = x.permute(0, 2, 3, 1).flatten(2)[:, None].permute(0, 3, 1, 2)
        x = self.flatten(x, (1, 1))
        for layer, dilation in zip(self.temporal, DILATIONS, strict=True):
            x = x + layer(x, (1, 1), dilation)
        return x[:, :, 0].transpose(1, 2)

    def judge(self, features: Tensor, mask: Tensor) -> dict[str, Tensor]:
        """Each head's output for the frames of `features` where (crops, frames) `mask` is 1."""
        kept = features.float() * mask[..., None]
        pooled = torch.cat([kept.sum(dim=1) / mask.sum(dim=1, keepdim=True), kept.amax(dim=1)], 1)
        pooled = functional.dropout(functional.layer_norm(pooled, [2 * WIDTH]), 0.1, self.training)
        outputs = self.heads(self.embed(pooled).relu_()).float()
        return dict(zip(HEADS, outputs.split(list(HEADS.values()), dim=1), strict=True))

    def predict_steps(self, features: Tensor) -> Tensor:
        """The teacher's components for each of its steps."""
        steps = features.unflatten(1, (-1, 4)).mean(dim=2)
        return self.step_head(self.step_hidden(steps).relu_()).float()

    def arrays(self) -> dict[str, Array]:
        """The weights as the engine reads them, each (inputs, outputs)."""
        named = {f"image{index}": layer.folded() for index, layer in enumerate(self.image)}
        named |= {f"time{index}": layer.folded() for index, layer in enumerate(self.temporal)}
        named |= {"flatten": self.flatten.folded(), "embed": (self.embed.weight, self.embed.bias)}
        sizes = list(HEADS.values())
        heads = zip(self.heads.weight.split(sizes), self.heads.bias.split(sizes), strict=True)
        named |= {name: pair for name, pair in zip(HEADS, heads, strict=True) if name in _SHIPPED}
        return {
            f"{PREFIX}{name}_{kind}": np.ascontiguousarray(tensor.detach().numpy().T, np.float16)
            for name, pair in named.items()
            for kind, tensor in zip(("weights", "bias"), pair, strict=True)
        }
