"""Measures how often a rightly named, unheard sound lies nearest to its own instrument.

    python -m scripts.research.identity.measure WORK --philharmonia CLONE

WORK is the folder of scripts/research/recogniser/train.py, with its `trials` and the networks that
were trained without the left-out collections. The map is fitted as the built-in one is, but on no
note of those collections, and with the default fusion in its teacher, as the fitted ones have
seen them.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from engine.core.arrays import Arrays
from engine.core.errors import TimbreError
from engine.evaluation.fold_models import model_of_part
from engine.model.identity import PART as MAP
from engine.model.identity import instrument_places, outsider_places
from engine.recognition.default.fusion import Fusion
from engine.recognition.default.recogniser import read_part
from engine.recognition.identity.placing import classify_and_place
from engine.training.identity import fit_map
from scripts.build_default_model import add_analysis_options, map_notes
from scripts.research.recogniser.trials import NEGATIVES, Trial
from scripts.research.sampler.bank import cached
from scripts.research.sampler.corpus import LEFT_OUT


def left_out_map(args: argparse.Namespace) -> Arrays:
    """A map that has seen none of the left-out collections."""
    part = read_part(args.work / f"without-{LEFT_OUT[0]}.npz")
    teacher = {**part, "fusion": np.array(astuple(Fusion()), np.float32)}
    return fit_map(teacher, map_notes(args, LEFT_OUT))


def outcomes(work: Path, fitted: Arrays, trials: Sequence[Trial]) -> Iterator[tuple[str, bool]]:
    """For each trial with a right verdict: its material, and whether the map agrees."""
    for collection in LEFT_OUT:
        model = model_of_part(read_part(work / f"without-{collection}.npz"))
        model = replace(model, parts={**model.parts, MAP: fitted})
        instruments, outsiders = instrument_places(model), outsider_places(model)
        for trial in (trial for trial in trials if trial.collection == collection):
            verdict, placement = classify_and_place(trial.sound, model)
            is_negative = trial.material == NEGATIVES
            if placement is None or verdict.instrument != (None if is_negative else trial.label):
                continue
            places = instruments | outsiders if is_negative else instruments
            distances = np.linalg.norm(np.array([*places.values()]) - placement.place, axis=1)
            nearest = [*places][distances.argmin()]
            yield trial.material, nearest in outsiders if is_negative else nearest == trial.label


def report_lines(found: Sequence[tuple[str, bool]]) -> Iterator[str]:
    """A Markdown table in per cent, then how the refused sounds lie."""
    agreed = defaultdict(list)
    for material, agrees in sorted(found):
        agreed[material].append(agrees)
    refused = agreed.pop(NEGATIVES, [])
    agreed["all"] = [agrees for each in agreed.values() for agrees in each]
    yield "| material | rightly named | nearest to their instrument (%) |"
    yield "|---|--:|--:|"
    for material, each in agreed.items():
        yield f"| {material} | {len(each)} | {100 * np.mean(each):.0f} |"
    yield f"\n{NEGATIVES}: {sum(refused)} of {len(refused)} refused lie away from the instruments"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("--trials", type=Path, help="default: WORK/trials")
    add_analysis_options(parser)
    args = parser.parse_args()

    def missing() -> list[Trial]:
        raise TimbreError(f"{args.trials or args.work / 'trials'}: no such file")

    try:
        trials = cached(args.trials or args.work / "trials", missing)
        print(*report_lines([*outcomes(args.work, left_out_map(args), trials)]), sep="\n")
    except TimbreError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
