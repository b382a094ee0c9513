"""Measures Add an Instrument on players that the networks have never heard.

    python -m scripts.measure_added_instrument --philharmonia CLONE --networks FOLDER

The recogniser trained without Philharmonia is taught some of its instruments from a few notes drawn
at random: under their own names, as a user's own violin would be, and under a new name. It then
judges other notes of that instrument, and notes of the other instruments by the same producer:
those are what a lesson is most likely to steal.
"""

import argparse
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

import numpy as np

from engine.analysis.sound import Sound, analyse_sound
from engine.audio.reading import read_audio
from engine.cli.terminal import tell
from engine.core.errors import TimbreError
from engine.evaluation.fold_models import network_fold_model
from engine.evaluation.text import table_lines
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.model.types import Model
from engine.recognition.verdict import classify_sound
from engine.training.extend import add_instrument
from scripts.data_options import add_data_options

_NOTE_COUNTS = (5, 10)
_DRAWS = 2
_TAUGHT = ("viola", "horn", "contrabass", "mandolin")
_NEW_NAME = "newcomer"
_TEST_NOTES = 30
_OTHER_NOTES = 5


def _analysed(labels: Sequence[LabelledSound]) -> list[Sound]:
    return [analyse_sound(read_audio(label.path)) for label in labels]


def _percent_called(name: str, model: Model, sounds: Sequence[Sound]) -> float:
    return 100 * float(np.mean([classify_sound(s, model).instrument == name for s in sounds]))


def measure(base: Model, sounds: Sequence[LabelledSound]) -> list[list[str]]:
    """A table with a row per instrument, name and number of notes."""
    random = np.random.default_rng(0)
    shuffled: dict[str, list[LabelledSound]] = {}
    for index in random.permutation(len(sounds)):
        shuffled.setdefault(sounds[index].instrument, []).append(sounds[index])
    others = {name: _analysed(own[:_OTHER_NOTES]) for name, own in shuffled.items()}
    rows = [["Instrument", "Taught as", "Notes taught", "Named (%)", "Others taken for it (%)"]]
    for name in _TAUGHT:
        own = shuffled[name]
        tested = _analysed(own[: min(_TEST_NOTES, len(own) // 2)])
        rest = [sound for other, group in others.items() if other != name for sound in group]
        unused = [label.path for label in own[len(tested) :]]
        for called, count in [(name, 0), *product((name, _NEW_NAME), _NOTE_COUNTS)]:
            shares = []
            for _ in range(_DRAWS if count else 1):
                taught = [unused[index] for index in random.permutation(len(unused))[:count]]
                model = add_instrument(base, called, taught, workers=1).model if count else base
                shares.append([_percent_called(called, model, each) for each in (tested, rest)])
            named, taken = np.mean(shares, axis=0)
            rows.append([name, called, str(count), f"{named:.0f}", f"{taken:.1f}"])
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description="Measure adding an instrument from a few notes.")
    add_data_options(parser)
    parser.add_argument(
        "--networks", type=Path, required=True, help="see scripts/research/recogniser"
    )
    args = parser.parse_args()
    try:
        base = network_fold_model(args.networks, "philharmonia").model
        labels = read_labels(args.data / "philharmonia.csv", root=args.philharmonia)
        print(*table_lines(measure(base, labels.sounds)), sep="\n")
    except TimbreError as error:
        tell(str(error))
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
