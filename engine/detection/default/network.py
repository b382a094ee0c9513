"""The ensemble network, run in NumPy: who plays each note of a mixture, and with which others.

Convolutions over time sum up each note. Attention then lets it consult the notes around it, as far
as their `relations` make them worth consulting. The trainable twin is in
`scripts/research/ensembles`.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, log_softmax, relu, sigmoid
from engine.detection.default.note_features import NoteFeatures
from engine.detection.default.roll import PianoRoll, relations
from engine.storage.archive import read_archive
from engine.storage.locations import asset_path

WEIGHTS_NAME = "ensemble.weights"
WEIGHTS_KIND = "ensemble network"
WEIGHTS_VERSION = 1

# Our design; the shipped weights depend on every number.
TAPS = (3, 2, 3)
"""Of the layers after the first. One of two taps halves the frame rate; the others add back."""
HEADS, ATTENTION_LAYERS = 4, 3
REACH_S = 5.0


@dataclass(frozen=True)
class Hearing:
    """What the network says of some notes.

    Attributes
    ----------
    scores : ndarray, shape (notes, instruments)
        Log-probabilities of each note's instrument.
    is_real : ndarray, shape (notes,)
        The probability that somebody played it: that it is no overtone, echo or drum.
    same_player : ndarray, shape (notes, notes)
        Log-odds.
    """

    scores: Float32
    is_real: Float32
    same_player: Float32


@cache
def shipped_weights() -> Arrays:
    """The weights in the program's assets."""
    return read_weights(asset_path(WEIGHTS_NAME))


def read_weights(path: Path) -> Arrays:
    """Stored weights, and the `instruments` that they name."""
    arrays = read_archive(path, WEIGHTS_KIND, WEIGHTS_VERSION).arrays
    return {name: a.astype(np.float32) if a.dtype.kind == "f" else a for name, a in arrays.items()}


def summarise(weights: Arrays, features: NoteFeatures) -> Float32:
    """One vector for each note, from the note's own partials."""
    count, frames, _ = features.course.shape
    summary = relu(_dense(weights, "summary", features.summary))
    x = _dense(weights, "first", features.course.reshape(count, frames // 2, -1))
    used = features.course[:, ::2, -1:]
    x = relu(x + _dense(weights, "condition", summary)[:, None]) * used
    for number, taps in enumerate(TAPS):
        if taps == 2:
            used = used[:, ::2]
            x = relu(_dense(weights, f"time.{number}", x.reshape(count, x.shape[1] // 2, -1)))
        else:
            padded = np.pad(x, ((0, 0), (1, 1), (0, 0)))
            beside = np.concatenate([padded[:, :-2], x, padded[:, 2:]], axis=2)
            x += relu(_dense(weights, f"time.{number}", beside))
        x *= used
    pooled = np.hstack([x.sum(axis=1) / used.sum(axis=1), x.max(axis=1), summary])
    return relu(_dense(weights, "note", _standardised(pooled)))


def partial_shares(weights: Arrays, vectors: Float32, roll: PianoRoll) -> Float32:
    """(notes, partials): how much of the power at each partial is the note's own player's."""
    consulted, _ = _consult(weights, vectors, roll)
    shares: Array = sigmoid(_dense(weights, "shares", np.hstack([vectors, consulted])))
    return shares


def hear(weights: Arrays, vectors: Float32, roll: PianoRoll) -> Hearing:
    """Judge the notes of a `roll` together, from their `summarise`d vectors."""
    x, pairs = _consult(weights, vectors, roll)
    traits, timbre = _dense(weights, "traits", x), _dense(weights, "timbre", x)
    pairs += traits.T[:, :, None]
    pairs += _dense(weights, "other_traits", x).T[:, None]
    one_way = _dense(weights, "same", relu(pairs).reshape(len(pairs), -1).T).reshape(len(x), -1)
    timbre /= np.linalg.norm(timbre, axis=1, keepdims=True)
    return Hearing(
        log_softmax(_dense(weights, "in_context", x)),
        sigmoid(_dense(weights, "real", x)[:, 0]),
        one_way + one_way.T + weights["timbre_weight"] * (timbre @ timbre.T - 1),
    )


def _consult(weights: Arrays, vectors: Float32, roll: PianoRoll) -> tuple[Array, Array]:
    """The notes' vectors after attention, and (units, notes, notes) inputs for judging pairs."""
    count = len(vectors)
    related = relations(roll).reshape(-1, count * count)
    hidden = relu(_by_columns(weights, "relate", related))
    is_far = np.float32(-1e4) * (roll.shared_s() < -REACH_S)
    x = _dense(weights, "enter", vectors)
    for number in range(ATTENTION_LAYERS):
        name = f"attend.{number}"
        projected = _dense(weights, f"{name}.project", _standardised(x))
        query, key, value = projected.reshape(count, 3, HEADS, -1).transpose(1, 2, 0, 3)
        odds = _by_columns(weights, f"{name}.bias", hidden).reshape(HEADS, count, count)
        odds += query @ key.transpose(0, 2, 1) / np.float32(np.sqrt(key.shape[2])) + is_far
        odds -= odds.max(axis=2, keepdims=True)
        # The floor keeps denormal numbers, which are slow, out of the products.
        attention = np.exp(odds.clip(-40, 0, out=odds), out=odds)
        gathered = attention @ value / attention.sum(axis=2, keepdims=True)
        x += _dense(weights, f"{name}.merge", gathered.transpose(1, 0, 2).reshape(count, -1))
        widened = relu(_dense(weights, f"{name}.widen", _standardised(x)))
        x += _dense(weights, f"{name}.narrow", widened)
    return _standardised(x), _by_columns(weights, "pair", hidden).reshape(-1, count, count)


def _dense(weights: Arrays, name: str, x: Array) -> Array:
    product: Array = x.reshape(-1, x.shape[-1]) @ weights[f"{name}.weight"].T
    product += weights[f"{name}.bias"]
    return product.reshape(*x.shape[:-1], -1)


def _by_columns(weights: Arrays, name: str, x: Array) -> Array:
    product: Array = weights[f"{name}.weight"] @ x
    product += weights[f"{name}.bias"][:, None]
    return product


def _standardised(x: Array) -> Array:
    centred: Array = x - x.mean(axis=1, keepdims=True)
    return centred / np.sqrt(np.square(centred).mean(axis=1, keepdims=True) + np.float32(1e-5))
