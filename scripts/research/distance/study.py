"""Scores the timbre distance on listening studies, and measures its scales.

    python -m scripts.research.distance.study [--ratings FOLDER] [--write]

Run it with --write whenever the built-in spectrogram network or the features change.
"""

import argparse
import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import pdist, squareform
from scipy.stats import rankdata

from engine.audio.reading import read_audio
from engine.core.arrays import Array
from engine.library import scales
from engine.library.distance import WEIGHTS
from engine.library.features import timbre_features

_RATINGS = Path(__file__).resolve().parents[4] / "shared" / "data" / "ratings"
_SAME_SOUNDS = {"Saitis": "Siedenburg"}


@dataclass(frozen=True)
class Study:
    """`ratings` and each group's `distances` are (sounds, other sounds)."""

    name: str
    ratings: Array
    distances: Mapping[str, Array]
    sizes: Mapping[str, int]

    @property
    def origin(self) -> str:
        """Studies of one origin share sounds, so they are left out together."""
        author = re.split(r"\d", self.name)[0]
        return _SAME_SOUNDS.get(author, author)


def read_study(folder: Path) -> Study:
    """A folder of sounds, with the listeners' mean rating of each pair in dissimilarity.csv."""
    with (folder / "dissimilarity.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    sounds = [timbre_features(read_audio(folder / row[0])) for row in rows]
    return Study(
        folder.name,
        _others(np.array([row[1:] for row in rows], float)),
        {k: _others(squareform(pdist([sound[k] for sound in sounds]))) for k in WEIGHTS},
        {name: len(sounds[0][name]) for name in WEIGHTS},
    )


def mean_distances(studies: Sequence[Study]) -> dict[str, float]:
    """Each group's scale. The ratings play no part in it."""
    return {k: float(np.mean([study.distances[k].mean() for study in studies])) for k in WEIGHTS}


def agreement(study: Study, weights: Mapping[str, float], units: Mapping[str, float]) -> float:
    """The mean over the sounds of Spearman's correlation between distances and ratings."""
    total = np.sum([w / units[name] * study.distances[name] for name, w in weights.items()], axis=0)
    return float((_unit_ranks(total) * _unit_ranks(study.ratings)).sum(axis=1).mean())


def fitted_weights(studies: Sequence[Study], units: Mapping[str, float]) -> dict[str, float]:
    """Non-negative least squares on each sound's ranked ratings, every origin counting alike."""
    inputs, targets = [], []
    for study in studies:
        share = (sum(each.origin == study.origin for each in studies) * len(study.ratings)) ** -0.5
        groups = np.stack([study.distances[name] / units[name] for name in WEIGHTS], axis=-1)
        centred = (groups - groups.mean(axis=1, keepdims=True)) / groups.mean()
        inputs.append(share * centred.reshape(-1, len(WEIGHTS)))
        targets.append(share * _unit_ranks(study.ratings).ravel())
    return dict(zip(WEIGHTS, nnls(np.vstack(inputs), np.concatenate(targets))[0], strict=True))


def held_out_agreement(study: Study, studies: Sequence[Study]) -> float:
    """With weights and scales from the other origins alone."""
    others = [each for each in studies if each.origin != study.origin]
    units = mean_distances(others)
    return agreement(study, fitted_weights(others, units), units)


def write_scales(studies: Sequence[Study]) -> None:
    """Rewrite the module that holds the scales."""
    sizes = "".join(f'    "{name}": {size},\n' for name, size in studies[0].sizes.items())
    units = "".join(
        f'    "{name}": {unit:#.4g},\n' for name, unit in mean_distances(studies).items()
    )
    text = f'"""{scales.__doc__}"""\n\nSIZES = {{\n{sizes}}}\nSCALES = {{\n{units}}}\n'
    Path(scales.__file__).write_text(text, encoding="utf-8")


def main() -> None:
    """Print each study's agreement, and each group's by itself."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ratings", type=Path, default=_RATINGS, help="a folder per study")
    parser.add_argument("--write", action="store_true", help="store the scales measured now")
    args = parser.parse_args()
    studies = [read_study(t.parent) for t in sorted(args.ratings.glob("*/dissimilarity.csv"))]
    if not studies:
        parser.error(f"no studies in {args.ratings}")
    if args.write:
        write_scales(studies)
    units = mean_distances(studies) if args.write else scales.SCALES
    table = {
        s.name: (agreement(s, WEIGHTS, units), held_out_agreement(s, studies)) for s in studies
    }
    table["mean"] = tuple(np.mean(list(table.values()), axis=0))
    print(f"{'':<28}as shipped  refitted without its origin")
    for name, (shipped, held_out) in table.items():
        print(f"{name:<28}{shipped:<12.3f}{held_out:.3f}")
    for name in WEIGHTS:
        alone = np.mean([agreement(study, {name: 1.0}, units) for study in studies])
        print(f"{name + ' alone':<28}{alone:.3f}")


def _others(matrix: Array) -> Array:
    return matrix[~np.eye(len(matrix), dtype=bool)].reshape(len(matrix), -1)


def _unit_ranks(rows: Array) -> Array:
    ranks = rankdata(rows, axis=1) - (rows.shape[1] + 1) / 2
    unit: Array = ranks / np.linalg.norm(ranks, axis=1, keepdims=True)
    return unit


if __name__ == "__main__":
    main()
