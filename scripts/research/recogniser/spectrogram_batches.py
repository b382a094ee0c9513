"""Crops stored scenes into batches, each crop heard through yet another microphone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from engine.core.arrays import Array, Arrays
from engine.dsp.degrade import band_gain
from engine.recognition.default.spectrogram_network import (
    BANDS,
    CELL_FRAMES,
    CENTRES_HZ,
    DB_PER_INPUT,
    RANGE_DB,
)
from scripts.research.recogniser.examples import DB_PER_UNIT
from scripts.research.recogniser.teacher import STEP_FRAMES

_SHAPES = {(64, 176): 0.3, (128, 112): 0.25, (192, 88): 0.45}  # (frames, crops): share
_SHORTEST_FRAMES = 14
_CURVES = 4000


@dataclass(frozen=True)
class Batch:
    """Input (crops, frames, bands), the scenes' stored columns, and where the crops lie.

    `whole` and `stretch` (crops, cells) mark the crop's real frames and a short part of them in
    which the lead sounds. `teacher` and `levels` are cut to the crop's steps, and `steps`
    (crops, steps) is the share of each that the crop holds.
    """

    inputs: Tensor
    whole: Tensor
    stretch: Tensor
    steps: Tensor
    columns: dict[str, Tensor]


class Batches:
    """Draws from shards, evenly."""

    def __init__(self, shards: Sequence[Arrays], seed: int) -> None:
        self._shards = shards
        self._random = random = np.random.default_rng(seed)
        self._gains_db = torch.tensor(np.array([_microphone(random) for _ in range(_CURVES)], "f4"))
        self._floors_db = torch.tensor(np.array([_floor(random) for _ in range(_CURVES)], "f4"))

    def draw(self) -> Batch:
        random = self._random
        frames, count = list(_SHAPES)[random.choice(len(_SHAPES), p=list(_SHAPES.values()))]
        shards = [self._shards[index] for index in random.integers(len(self._shards), size=count)]
        rows = [self._row(shard, frames) for shard in shards]

        def column(name: str) -> Array:
            return np.stack([shard[name][row] for shard, row in zip(shards, rows, strict=True)])

        # Most of the shortest crops are cut, as a note taken out of a phrase is.
        lengths = np.maximum(
            frames - random.integers(0, 32, count) * (random.random(count) < 0.4), 0
        )
        if frames == 64:
            lengths = np.minimum(random.integers(_SHORTEST_FRAMES, 80, count), frames)
        filled = np.maximum(column("frames"), _SHORTEST_FRAMES)
        lengths = np.minimum(lengths, filled)
        lead_db = (column("lead_level") - 255.0) * DB_PER_UNIT
        centres = np.minimum(self._where_loud(lead_db), filled - 1)
        starts = centres - (random.uniform(0.05, 0.7, count) * lengths).astype(int)
        starts = np.clip(starts, 0, filled - lengths)
        inputs = np.zeros((count, frames, BANDS), np.uint8)
        for crop, shard, row, start, length in zip(
            inputs, shards, rows, starts, lengths, strict=True
        ):
            crop[:length] = shard["spectrogram"][row, start : start + length]

        cells = CELL_FRAMES * np.arange(frames // CELL_FRAMES)
        whole = cells < lengths[:, None]
        reach = random.integers(CELL_FRAMES, 5 * CELL_FRAMES, count)[:, None]
        stretch = whole & (np.abs(cells - (centres - starts)[:, None]) <= reach)
        firsts = STEP_FRAMES * np.arange(frames // STEP_FRAMES)
        steps = np.clip((lengths[:, None] - firsts) / STEP_FRAMES, 0, 1)
        place = (starts[:, None] + firsts + (steps - 1) * STEP_FRAMES / 2) / STEP_FRAMES
        columns = {name: column(name) for name in ("lead", "variant", "logits")}
        columns["teacher"] = _between(column("teacher"), place)
        columns["levels"] = (_between(column("levels"), np.rint(place)) - 255) * DB_PER_UNIT
        return Batch(
            self._heard(torch.from_numpy(inputs), torch.from_numpy(lengths)),
            torch.from_numpy(whole).float(),
            torch.from_numpy(stretch).float(),
            torch.from_numpy(steps).float(),
            {name: torch.from_numpy(values) for name, values in columns.items()},
        )

    def _row(self, shard: Arrays, frames: int) -> int:
        """A scene of the shard. In a long crop a short one would waste the work on silence."""
        pair = self._random.integers(len(shard["frames"]), size=2)
        filled = shard["frames"][pair]
        return int(pair[filled.argmin() if frames == 64 else filled.argmax() * (frames > 128)])

    def _where_loud(self, level_db: Array) -> Array:
        """A frame of each row, the louder the likelier."""
        cumulative = np.cumsum(10 ** (level_db / 25) * (level_db > -30), axis=1)
        drawn = self._random.random(len(level_db)) * cumulative[:, -1]
        return (cumulative < drawn[:, None]).sum(axis=1)

    def _heard(self, stored: Tensor, lengths: Tensor) -> Tensor:
        def curves(table: Tensor) -> Tensor:
            return table[torch.from_numpy(self._random.integers(_CURVES, size=len(stored)))][
                :, None
            ]

        level_db = stored.float().mul_(DB_PER_UNIT).add_(curves(self._gains_db))
        level_db -= level_db.amax(dim=(1, 2), keepdim=True)
        torch.maximum(level_db, curves(self._floors_db), out=level_db)
        is_real = torch.arange(stored.shape[1]) < lengths[:, None]
        return level_db.add_(RANGE_DB).mul_(is_real[..., None] / DB_PER_INPUT)


def _between(values: Array, place: Array) -> Array:
    """(crops, steps, n) values, interpolated at the (crops, places) fractional steps."""
    place = np.clip(place, 0, values.shape[1] - 1)
    below = np.minimum(place.astype(int), values.shape[1] - 2)
    rows = np.arange(len(values))[:, None]
    low, high = (torch.from_numpy(values[rows, below + step]).float() for step in (0, 1))
    return torch.lerp(low, high, torch.from_numpy(place - below).float()[..., None]).numpy()


def _microphone(random: np.random.Generator) -> Array:
    """Gains in dB: mild bumps, and sometimes a telephone's band, a low-pass or a notch."""
    knots = np.linspace(0, BANDS, random.integers(3, 14))
    gain_db = np.interp(np.arange(BANDS), knots, random.normal(0, random.uniform(0, 3), len(knots)))
    kind = random.random()
    if kind < 0.2:
        is_phone = kind < 0.1
        low_hz = random.uniform(220, 350) if is_phone else random.uniform(10, 150)
        high_hz = random.uniform(3200, 3900) if is_phone else random.uniform(4000, 12_000)
        # The window's leakage keeps the lowest bands from falling as far as the filter does.
        gain = band_gain(CENTRES_HZ, low_hz, high_hz)
        gain_db += 20 * np.log10(np.maximum(gain, 0.02 * (CENTRES_HZ < 1000) + 1e-6))
    elif kind < 0.3:
        gain_db[random.integers(BANDS) :][: random.integers(3, 14)] -= random.uniform(6, 25)
    return gain_db


def _floor(random: np.random.Generator) -> Array:
    """What lies below this many dB under the peak is hidden: mostly nothing more than in use."""
    depth_db = RANGE_DB if random.random() < 0.75 else random.uniform(45, RANGE_DB)
    return np.maximum(-depth_db + np.linspace(-1, 1, BANDS) * (RANGE_DB - depth_db) / 4, -RANGE_DB)
