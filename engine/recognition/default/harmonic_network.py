"""The recogniser's harmonic network, run in NumPy.

It is a committee: every array's first axis runs over members that were trained apart.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, Floats, relu
from engine.recognition.default.harmonic_features import network_input

# Our design; stored weights depend on it.
LAYERS = ((1, 1, 1), (2, 1, 2), (3, 1, 1), (2, 1, 2), (3, 1, 1), (3, 2, 1))
"""Taps, dilation and stride of each layer. Those with three taps add their input back."""

# Speed and memory only.
_BATCH = 16  # crops


def summarise(weights: Arrays, measured: Sequence[Floats]) -> Float32:
    """One vector per measured crop: each member's last layer, as mean and maximum over time.

    Parameters
    ----------
    measured : sequence of ndarray, shape (frames, WIDTH)

    Returns
    -------
    ndarray, shape (crops, members * width)
    """
    members, width, _ = weights["embed_weights"].shape
    summaries = np.empty((len(measured), members, width), np.float32)
    by_length = defaultdict(list)
    for index, rows in enumerate(measured):
        by_length[len(rows)].append(index)
    for indices in by_length.values():
        for start in range(0, len(indices), _BATCH):
            batch = indices[start : start + _BATCH]
            inputs = np.ascontiguousarray(network_input(np.stack([measured[i] for i in batch])))
            for member in range(members):
                summaries[batch, member] = _summaries_of(weights, member, inputs)
    return summaries.reshape(len(measured), members * width)


def embed(weights: Arrays, summaries: Float32) -> Float32:
    """The members' last hidden layers, in which one instrument's notes lie close together.

    Parameters
    ----------
    summaries : ndarray, shape (crops, members * width)

    Returns
    -------
    ndarray, shape (crops, members * hidden units)
    """
    shares = enumerate(np.split(summaries, len(weights["embed_weights"]), axis=1))
    return relu(np.hstack([_dense(weights, "embed", *each) for each in shares]))


def logits(weights: Arrays, embeddings: Float32) -> Float32:
    """The members' mean output.

    Parameters
    ----------
    embeddings : ndarray, shape (crops, members * hidden units)

    Returns
    -------
    ndarray, shape (crops, outputs)
        Columns: each instrument, "no instrument", each saxophone variant.
    """
    hidden = np.split(embeddings, len(weights["output_weights"]), axis=1)
    return np.mean([_dense(weights, "output", *each) for each in enumerate(hidden)], axis=0)


def _summaries_of(weights: Arrays, member: int, x: Array) -> Array:
    for index, (taps, dilation, stride) in enumerate(LAYERS):
        y = relu(_dense(weights, f"layer{index}", member, _gathered(x, taps, dilation, stride)))
        x = x + y if taps > 1 and stride == 1 else y
    return np.concatenate([x.mean(axis=1), x.max(axis=1)], axis=1)


def _dense(weights: Arrays, name: str, member: int, x: Array) -> Array:
    product: Array = x.reshape(-1, x.shape[-1]) @ weights[f"{name}_weights"][member]
    product += weights[f"{name}_bias"][member]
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
