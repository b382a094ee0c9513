"""The trainable twin of `engine.transcription.network`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.core.arrays import Array
from engine.transcription.network import (
    DILATIONS,
    INPUT_CENTRE,
    INPUT_SCALE,
    INPUTS,
    STRIDE,
    input_rows,
    stack_index,
)
from engine.transcription.spectrogram import PITCHES

_WIDE = 64
_FINE = 32
_MESSAGES = 16
_FIRST_INTERVALS = (-12, -19, -24, -28, -31, -36, 12, 19, 24, 7, -7, -5, 1, -1, 2, -2)


def _over_time(values: Tensor, layer: nn.Linear, dilation: int) -> Tensor:
    """A three-tap convolution along the frames of (pitches, batch, frames, channels)."""
    kernel = layer.weight.view(layer.out_features, 1, 3, -1).permute(0, 3, 1, 2)
    channels_first = values.permute(0, 3, 1, 2)
    convolved = functional.conv2d(
        channels_first, kernel, layer.bias, padding=(0, dilation), dilation=(1, dilation)
    )
    return convolved.permute(0, 2, 3, 1)


class _Block(nn.Module):
    """Each pitch hears its own past and future, and a message from every other pitch."""

    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.time = nn.Linear(3 * _WIDE, _WIDE)
        self.send = nn.Linear(_WIDE, _MESSAGES, bias=False)
        self.receive = nn.Linear(_MESSAGES, _WIDE, bias=False)
        self.mix = nn.Linear(_WIDE, _WIDE)
        # Starting from the intervals that get confused saves much of the training.
        intervals = 0.01 * torch.randn(_MESSAGES, 2 * PITCHES - 1)
        intervals[range(_MESSAGES), [PITCHES - 1 + step for step in _FIRST_INTERVALS]] = 1
        self.intervals = nn.Parameter(intervals)

    def forward(self, coarse: Tensor) -> Tensor:
        sent = torch.relu(self.send.weight @ coarse.reshape(-1, _WIDE).T)
        by_interval = self.intervals.unfold(1, PITCHES, 1).flip(1)
        received = by_interval @ sent.view(_MESSAGES, PITCHES, -1)
        from_others = self.receive(received.view(_MESSAGES, -1).T).view(coarse.shape)
        hidden = torch.relu_(from_others + _over_time(coarse, self.time, self.dilation))
        result: Tensor = coarse + self.mix(hidden)
        return result


class TorchNetwork(nn.Module):
    """Maps (2, BINS, batch, frames) planes to (PITCHES, batch, frames, 2) log-odds."""

    def __init__(self) -> None:
        super().__init__()
        self.stack = nn.Linear(INPUTS, _WIDE)
        self.fine = nn.Linear(_WIDE, _FINE)
        self.down = nn.Linear(STRIDE * _FINE, _WIDE)
        self.blocks = nn.Sequential(*(_Block(dilation) for dilation in DILATIONS))
        self.up = nn.Linear(_WIDE, STRIDE * _FINE)
        self.head = nn.Linear(3 * _FINE, _FINE)
        self.out = nn.Linear(_FINE, 2)
        self.out.bias.data = torch.tensor([-3.5, -5.0])
        self.index = torch.from_numpy(stack_index().T.ravel())

    def forward(self, planes: Array, dtype: torch.dtype = torch.float32) -> Tensor:
        _, _, batch, count = planes.shape
        rows = torch.from_numpy(input_rows(planes)).flatten(1).to(dtype)
        stacked = rows.sub_(INPUT_CENTRE).mul_(INPUT_SCALE).index_select(0, self.index)
        fine = torch.relu_(self.fine(torch.relu_(self.stack(stacked.view(INPUTS, -1).T))))
        coarse = self.down(fine.view(-1, STRIDE * _FINE)).view(PITCHES, batch, -1, _WIDE)
        detail = torch.relu_(fine + self.up(self.blocks(coarse)).view(fine.shape))
        head = torch.relu(_over_time(detail.view(PITCHES, batch, count, _FINE), self.head, 1))
        logits: Tensor = self.out(head)
        return logits

    def arrays(self) -> dict[str, Array]:
        """The weights, as `note_logits` takes them."""
        return {name: np.array(value.numpy()) for name, value in self.state_dict().items()}
