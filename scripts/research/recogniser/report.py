"""Judges the trials as `timbre classify` would, and tabulates how it went."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from engine.core.arrays import Arrays
from engine.core.instruments import CATALOGUE, family_of
from engine.evaluation.fold_models import model_of_part
from engine.evaluation.metrics import CONFIDENT
from engine.recognition.types import Verdict
from engine.recognition.verdict import UNFAMILIAR, classify_sound
from scripts.research.recogniser.trials import ACCOMPANIED, NEGATIVES, PHONE, UNKNOWN, Trial

Judged = Sequence[tuple[Trial, Verdict]]


def judge(trials: Sequence[Trial], parts: Mapping[str, Arrays]) -> Judged:
    """Each trial's verdict from the part that was calibrated without its collection."""
    judged = []
    for collection, part in parts.items():
        model = model_of_part(part)
        judged += [
            (t, classify_sound(t.sound, model)) for t in trials if t.collection == collection
        ]
    return judged


def report_lines(judged: Judged) -> Iterator[str]:
    """A Markdown table in per cent, then the figures that fit no row."""
    unknown = [verdict for trial, verdict in judged if trial.material == UNKNOWN]
    judged = [pair for pair in judged if pair[0].material != UNKNOWN]
    yield "| material | files | balanced | top 3 | family | sure | right if sure | refused |"
    yield "|---|--:|--:|--:|--:|--:|--:|--:|"
    for material in sorted({trial.material for trial, _ in judged} - {NEGATIVES}):
        own = [pair for pair in judged if pair[0].material == material]
        cells = [f"{100 * value:.0f}" for value in _row(own)]
        yield f"| {material} | {len(own)} | {' | '.join(cells)} |"
    yield ""
    for kind in sorted({trial.label for trial, _ in judged if trial.label not in CATALOGUE}):
        verdicts = [verdict for trial, verdict in judged if trial.label == kind]
        refused = np.mean([verdict.instrument is None for verdict in verdicts])
        named = np.mean([verdict.kind == kind for verdict in verdicts])
        yield f"{kind}: {len(verdicts)} files, {refused:.0%} refused, {named:.0%} as {kind}"
    unlike = sum(UNFAMILIAR in (verdict.reason or "") for verdict in unknown)
    yield (
        f"{UNKNOWN}: {len(unknown)} files, {sum(v.instrument is None for v in unknown)} refused, "
        f"{unlike} of them as unlike any; {sum(v.confidence >= CONFIDENT for v in unknown)} get a "
        "sure name"
    )
    clean = [(trial, verdict) for trial, verdict in judged if PHONE not in trial.material]
    sure = [v.instrument == trial.label for trial, v in clean if v.confidence >= CONFIDENT]
    yield f"right if sure, over all: {sum(sure) / max(len(sure), 1):.1%}"
    duos = [verdict for trial, verdict in judged if trial.material == ACCOMPANIED]
    solos = [v for t, v in judged if t.material not in (ACCOMPANIED, NEGATIVES)]
    yield (
        f"accompanied: {np.mean([v.instrument == 'piano' for v in duos]):.0%} called piano, "
        f"{np.mean([v.accompaniment == 'piano' for v in duos]):.0%} said to be with piano; "
        f"{np.mean([v.accompaniment is not None for v in solos]):.1%} of the others get an "
        "accompaniment"
    )
    by_instrument = defaultdict(list)
    for trial, verdict in clean:
        if trial.label in CATALOGUE:
            by_instrument[trial.label].append(verdict.instrument == trial.label)
    yield ", ".join(
        f"{name} {sum(right)}/{len(right)}" for name, right in sorted(by_instrument.items())
    )


def _row(judged: Judged) -> list[float]:
    by_instrument = defaultdict(list)
    for trial, verdict in judged:
        best = [name for name, _ in verdict.ranking[:3]]
        hits = (
            best[:1] == [trial.label],
            trial.label in best,
            verdict.family == family_of(trial.label),
        )
        by_instrument[trial.label].append(hits)
    balanced = np.mean([np.mean(hits, axis=0) for hits in by_instrument.values()], axis=0)
    sure = [v.instrument == trial.label for trial, v in judged if v.confidence >= CONFIDENT]
    refused = float(np.mean([verdict.instrument is None for _, verdict in judged]))
    return [*balanced, len(sure) / len(judged), sum(sure) / max(len(sure), 1), refused]
