"""The ensemble network's training loop."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from engine.core.arrays import Array, Arrays
from engine.core.tuning import midi_to_hz
from engine.detection.default import note_features as nf
from engine.detection.default.network import REACH_S
from engine.detection.default.roll import RELATIONS, PianoRoll, relations
from scripts.research.ensembles.examples import INSTRUMENTS, UNITS, UNSURE
from scripts.research.ensembles.torch_network import TorchNetwork
from scripts.research.optimiser import Optimiser, half_precision

_NOTES_PER_BATCH, _SIZE_STEP = 480, 8
_LOSS_WEIGHTS = {"alone": 0.7, "in_context": 0.6, "same": 2.5, "real": 1.0, "shares": 1.5}
_SMOOTHING = 0.08
_EQ_DB = np.array([2.5, 2.2, 1.8, 1.5, 1.3, 1.1, 1.0, 1.0])  # the spread of each cosine's weight
_CUE_WIDTHS = (nf.PARTIALS, len(nf.ENVELOPE_HZ), len(nf.FLOOR_HZ), nf.PARTIALS, 10, 8, 6, 2, 2)
_CUE_DROPOUT = 0.12


def fit_network(
    shards: Sequence[Arrays],
    checkpoint: Path,
    *,
    steps: int,
    rate: float,
    start_from: Path | None = None,
    seed: int = 0,
) -> Arrays:
    """The network's weights. A stopped run goes on from its `checkpoint`."""
    torch.manual_seed(seed)
    course, summary = (shards[0][name].shape[-1] for name in ("course", "summary"))
    network = TorchNetwork(course, summary, len(INSTRUMENTS))
    optimiser = Optimiser(network, network.hidden_matrices(), rate=rate, decay=0.08, steps=steps)
    first = optimiser.resume(checkpoint, start_from)
    random = np.random.default_rng(seed + first)
    # PyTorch compiles its products for each shape that it meets, so scenes come in a few sizes.
    by_size = defaultdict(list)
    for shard in shards:
        for size, stop in zip(shard["sizes"], np.cumsum(shard["sizes"]), strict=True):
            by_size[int(size + -size % _SIZE_STEP)].append((shard, slice(stop - size, stop)))
    odds = np.array([len(scenes) * size**0.6 for size, scenes in by_size.items()])
    for step in range(first, steps):
        size, scenes = list(by_size.items())[random.choice(len(odds), p=odds / odds.sum())]
        chosen = random.integers(len(scenes), size=_NOTES_PER_BATCH // size)
        losses = _losses(network, [scenes[index] for index in chosen], size, random)
        optimiser.step(torch.stack([_LOSS_WEIGHTS[k] * v for k, v in losses.items()]).sum(), step)
        optimiser.record(losses, step, checkpoint)
    return network.arrays() | {"instruments": np.array(INSTRUMENTS)}


def _losses(
    network: TorchNetwork,
    scenes: Sequence[tuple[Arrays, slice]],
    size: int,
    random: np.random.Generator,
) -> dict[str, Tensor]:
    """Each scene is padded to `size` with notes of no length, which weigh nothing."""
    count = len(scenes)
    notes = {
        name: np.zeros((count * size, *column.shape[1:]), column.dtype)
        for name, column in scenes[0][0].items()
        if name != "sizes"
    }
    related = np.zeros((count, size, size, RELATIONS), np.float32)
    is_far = np.ones(related.shape[:3], np.float32)
    for number, (shard, rows) in enumerate(scenes):
        roll = PianoRoll(*shard["roll"][rows].T)
        for name, column in notes.items():
            column[number * size :][: len(roll)] = shard[name][rows]
        related[number, : len(roll), : len(roll)] = relations(roll).transpose(1, 2, 0)
        is_far[number, : len(roll), : len(roll)] = roll.shared_s() < -REACH_S
    with half_precision():
        vectors = network.summarise(*_inputs(notes, np.full(count, size), random))
        logits = network(vectors, torch.from_numpy(related), torch.from_numpy(is_far))

    player, instrument = torch.from_numpy(notes["player"]), torch.from_numpy(notes["instrument"])
    weight = torch.from_numpy(PianoRoll(*notes["roll"].T).weight).float()
    own = weight * (player >= 0)

    def mean(losses: Tensor, weights: Tensor) -> Tensor:
        return (losses * weights).sum() / weights.sum().clamp(min=1e-6)

    def binary(name: str, wanted: Tensor, weights: Tensor) -> Tensor:
        bce = functional.binary_cross_entropy_with_logits
        return mean(bce(logits[name], wanted.float(), reduction="none"), weights)

    def naming(name: str) -> Tensor:
        losses = functional.cross_entropy(
            logits[name], instrument, ignore_index=-1, label_smoothing=_SMOOTHING, reduction="none"
        )
        return mean(losses, own)

    owns, players = own.view(count, size), player.view(count, size)
    pairs = owns[:, :, None] * owns[:, None] * (1 - torch.eye(size))
    loudness = 10 ** (torch.from_numpy(notes["summary"][:, : nf.PARTIALS]) / UNITS * 0.6)
    return {
        "alone": naming("alone"),
        "in_context": naming("in_context"),
        "same": binary("same", players[:, :, None] == players[:, None], pairs),
        "real": binary("real", player >= 0, weight * (player != UNSURE)),
        "shares": binary("shares", torch.from_numpy(notes["shares"]), own[:, None] * loudness),
    }


def _inputs(notes: Arrays, sizes: Array, random: np.random.Generator) -> tuple[Tensor, Tensor]:
    """Each scene and each player through a new equaliser, and with a cue missing now and then."""
    count, scene = sizes.sum(), np.repeat(np.arange(len(sizes)), sizes)
    partials_hz = midi_to_hz(notes["roll"][:, 2:3]) * nf.NUMBERS
    fixed_hz = np.broadcast_to(np.r_[nf.ENVELOPE_HZ, nf.FLOOR_HZ], (count, sum(_CUE_WIDTHS[1:3])))
    freqs_hz = np.hstack([partials_hz, np.maximum(fixed_hz, partials_hz[:, :1])])
    phases = np.log2(freqs_hz / 60).astype("f4")[..., None] * np.arange(1, 9, dtype="f4") * 0.45
    shape = (len(sizes), notes["player"].max() + 3, len(_EQ_DB))
    weights = random.normal(0, _EQ_DB / nf.DB_PER_UNIT, shape)
    weights = 0.7 * weights[:, -1:] + weights * random.uniform(0, 0.7, (len(sizes), 1, 1))
    gains = (np.cos(phases) @ weights[scene, notes["player"], :, None].astype("f4"))[..., 0]
    summary = notes["summary"].astype("f4") / UNITS
    levels = summary[:, : nf.PARTIALS]
    gains -= ((levels + gains[:, : nf.PARTIALS]).max(axis=1) - levels.max(axis=1))[:, None]
    gains *= freqs_hz < 7400
    levels += gains[:, : nf.PARTIALS]
    kept = (random.random((len(sizes), len(_CUE_WIDTHS))) > _CUE_DROPOUT)[scene]
    kept = np.pad(np.repeat(kept, _CUE_WIDTHS, axis=1), ((0, 0), (0, 2)), constant_values=True)
    course = torch.from_numpy(notes["course"]).float()
    course[..., : gains.shape[1]] += course[..., -1:] * torch.from_numpy(gains)[:, None]
    course *= torch.from_numpy(kept.astype("f4") / UNITS)[:, None]
    return course, torch.from_numpy(summary)
