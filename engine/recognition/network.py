"""The recogniser's convolutional network, run in NumPy."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.arrays import Array, Arrays
from engine.recognition.inputs import network_input

LAYERS = ((1, 1, 1), (2, 1, 2), (3, 1, 1), (2, 1, 2), (3, 1, 1), (3, 2, 1))
"""Taps, dilation and stride of each layer. Those with three taps add their input back."""

_BATCH = 32


def summarise(weights: Arrays, measured: Sequence[Array]) -> Array:
    """One vector per measured crop: the last layer's mean and maximum over time."""
    summaries = np.empty((len(measured), len(weights["embed_weights"])), np.float32)
    by_length = defaultdict(list)
    for index, rows in enumerate(measured):
        by_length[len(rows)].append(index)
    for indices in by_length.values():
        for start in range(0, len(indices), _BATCH):
            batch = indices[start : start + _BATCH]
            x = network_input(np.stack([measured[index] for index in batch]))
            for index, (taps, dilation, stride) in enumerate(LAYERS):
                y = _dense(weights, f"layer{index}", _gathered(x, taps, dilation, stride))
                np.maximum(y, 0, out=y)
                x = x + y if taps > 1 and stride == 1 else y
            summaries[batch] = np.concatenate([x.mean(axis=1), x.max(axis=1)], axis=1)
    return summaries


def embed(weights: Arrays, summaries: Array) -> Array:
    """The last hidden layer, in which one instrument's notes lie close together."""
    hidden: Array = np.maximum(_dense(weights, "embed", summaries), 0)
    return hidden


def logits(weights: Arrays, summaries: Array) -> Array:
    """Columns: each instrument, then "no instrument", then each saxophone variant."""
    return _dense(weights, "output", embed(weights, summaries))


def _dense(weights: Arrays, name: str, x: Array) -> Array:
    product: Array = x.reshape(-1, x.shape[-1]) @ weights[f"{name}_weights"]
    product += weights[f"{name}_bias"]
    return product.reshape(*x.shape[:-1], product.shape[-1])


def _gathered(x: Array, taps: int, dilation: int, stride: int) -> Array:
    """Each output frame's input frames, side by side."""
    if stride > 1:
        return x.reshape(len(x), -1, stride * x.shape[2])
    if taps == 1:
        return x
    reach, frames = dilation * (taps // 2), x.shape[1]
    padded = np.zeros((len(x), frames + 2 * reach, x.shape[2]), x.dtype)
    padded[:, reach:-reach] = x
    starts = range(0, 2 * reach + 1, dilation)
    return np.concatenate([padded[:, start : start + frames] for start in starts], axis=2)
