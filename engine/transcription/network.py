"""The transcriber's network, run in NumPy. `training.torch_network` is its trainable twin.

Activations are (pitches, frames, channels). A front end judges each pitch in each frame from
its stacked harmonics. A trunk at a quarter of the frame rate then compares every pitch with
every other and with the surrounding second, and a head turns both into probabilities.
"""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.arrays import Array, Arrays
from engine.resources import asset_path
from engine.storage.archive import read_archive
from engine.transcription.spectra import PITCHES
from engine.transcription.stacking import source_rows, stack_index

WEIGHTS_NAME = "transcriber.weights"
WEIGHTS_KIND = "transcriber"
WEIGHTS_VERSION = 1

STRIDE = 4
DILATIONS = (1, 2, 4, 1)
CONTEXT_FRAMES = STRIDE * (sum(DILATIONS) + 2)
INPUT_CENTRE = 80.0
INPUT_SCALE = 1 / 64


@cache
def shipped_weights() -> Arrays:
    """The weights in the program's assets."""
    archive = read_archive(asset_path(WEIGHTS_NAME), WEIGHTS_KIND, WEIGHTS_VERSION)
    return {name: array.astype(np.float32) for name, array in archive.arrays.items()}


def note_logits(planes: Array, weights: Arrays) -> Array:
    """(PITCHES, frames, 2) log-odds that a note sounds, and that one starts.

    The number of frames in `planes` must be a multiple of `STRIDE`.
    """
    rows = (source_rows(planes).astype(np.float32) - INPUT_CENTRE) * INPUT_SCALE
    count = planes.shape[-1]
    # One pitch at a time, the full-rate activations stay in the processor's cache.
    fine = [
        _relu(_dense(_relu(_dense(rows[index].T, weights, "stack")), weights, "fine"))
        for index in stack_index()
    ]
    coarse = np.stack([_dense(each.reshape(count // STRIDE, -1), weights, "down") for each in fine])
    for number, dilation in enumerate(DILATIONS):
        _apply_block(coarse, weights, f"blocks.{number}", dilation)
    logits = np.empty((PITCHES, count, 2), np.float32)
    for pitch, detail in enumerate(fine):
        detail += _dense(coarse[pitch], weights, "up").reshape(count, -1)  # noqa: PLW2901
        head = _relu(_over_time(_relu(detail), weights, "head", 1))
        logits[pitch] = _dense(head, weights, "out")
    return logits


def _apply_block(coarse: Array, weights: Arrays, name: str, dilation: int) -> None:
    pitches, count, channels = coarse.shape
    sent = weights[f"{name}.send.weight"] @ coarse.reshape(-1, channels).T
    sent = _relu(sent).reshape(-1, pitches, count)
    # A message is weighted by the interval that it crosses, whatever the register.
    by_interval = sliding_window_view(weights[f"{name}.intervals"], pitches, axis=1)[:, ::-1]
    received = np.ascontiguousarray(by_interval) @ sent
    for pitch, own in enumerate(coarse):
        hidden = _over_time(own, weights, f"{name}.time", dilation)
        hidden += received[:, pitch].T @ weights[f"{name}.receive.weight"].T
        own += _dense(_relu(hidden), weights, f"{name}.mix")  # noqa: PLW2901


def _over_time(values: Array, weights: Arrays, name: str, dilation: int) -> Array:
    """A three-tap convolution along the frames of (frames, channels), with zeros outside."""
    channels = values.shape[1]
    taps = np.zeros((len(values), 3 * channels), np.float32)
    taps[dilation:, :channels] = values[:-dilation]
    taps[:, channels:-channels] = values
    taps[:-dilation, -channels:] = values[dilation:]
    return _dense(taps, weights, name)


def _dense(values: Array, weights: Arrays, name: str) -> Array:
    result: Array = values @ weights[f"{name}.weight"].T
    result += weights[f"{name}.bias"]
    return result


def _relu(values: Array) -> Array:
    return np.maximum(values, 0, out=values)
