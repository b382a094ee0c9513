"""Fits `FUSION` and `CALIBRATION` of the default detector, and prints them.

    python -m scripts.research.ensembles.calibrate --philharmonia CLONE --networks FOLDER

The mixtures are of notes and clips that no network in FOLDER has heard, and are other ones than
those of evaluate.py. `CALIBRATION` is fitted for the `FUSION` that the detector has now.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from engine.core.arrays import Array
from engine.core.instruments import instrument_named
from engine.detection.default import detector
from engine.detection.default.evidence import FUSION, Voice
from engine.detection.default.naming import calibrated
from engine.detection.detect import detect_audio
from engine.detection.types import DetectedNote
from engine.dsp.degrade import rms
from engine.labels.types import LabelledSound
from engine.model.types import Model
from scripts.research.ensembles import material
from scripts.research.ensembles.left_out import Setup, add_setup_options, left_out_network
from scripts.research.ensembles.material import Performance

_SAME_PITCH = 0.6  # semitones


def mixtures(setup: Setup) -> Iterator[Performance]:
    random = setup.random()
    clips = [each for each in setup.solos("medley-solos") if _has_one_voice(each.instrument)]
    pairs = (random.choice(len(clips), 2, replace=False) for _ in range(40))
    return chain(
        (_sum_of([clips[index] for index in pair]) for pair in pairs),
        setup.chorales((2, 3, 4, 4) * 8),
        setup.scores((1, 2, 3, 4) * 6),
        setup.scores((0, 1, 1, 2) * 3, with_piano=True),
        (material.chord(random, setup.orchestra, size) for size in (2, 3, 4) * 6),
    )


def _has_one_voice(instrument: str) -> bool:
    return not instrument_named(instrument).plays_chords


def _sum_of(clips: Sequence[LabelledSound]) -> Performance:
    """Real playing, though not of one piece, at equal levels."""
    stems = []
    for stem in map(material.read_stem, clips):
        samples = stem.audio.samples * np.float32(0.05 / rms(stem.audio.samples))
        stems.append(replace(stem, stems=((stem.stems[0][0], samples),)))
    return material.sum_stems(stems, 0, np.inf)


def true_voices(
    model: Model, section: detector.Section, truth: Sequence[DetectedNote]
) -> Iterator[tuple[Voice, int]]:
    """Each voice, with the instrument that plays most of it."""
    roll, played_s = section.roll, np.zeros((len(section.voices), len(model.names)))
    for note in truth:
        shared_s = np.minimum(roll.offset_s, note.span.offset_s)
        shared_s -= np.maximum(roll.onset_s, note.span.onset_s)
        shared_s = np.maximum(shared_s, 0) * (np.abs(roll.midi - note.span.midi) < _SAME_PITCH)
        voiced_s = np.bincount(section.voice, shared_s, len(played_s))
        played_s[:, model.names.index(note.instrument)] += voiced_s
    for voice, own_s in zip(section.voices, played_s, strict=True):
        if own_s.any():
            yield voice, int(own_s.argmax())


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_setup_options(parser, seed=1)
    args = parser.parse_args()
    setup = Setup(args, {})
    model, find_sections = setup.model("philharmonia"), detector.find_sections
    voices: list[tuple[Voice, int]] = []
    players: list[tuple[list[DetectedNote], bool]] = []
    sections: list[detector.Section] = []

    def keep_sections(*arguments: object) -> list[detector.Section]:
        sections[:] = find_sections(*arguments)  # type: ignore[arg-type]
        return sections

    with (
        threadpool_limits(1),
        left_out_network(args.networks),
        patch.multiple(detector, find_sections=keep_sections, calibrated=float),
    ):
        for mixture in mixtures(setup):
            notes = detect_audio(mixture.audio, model).notes
            voices += chain(*(true_voices(model, each, mixture.notes) for each in sections))
            for name in {note.instrument for note in notes}:
                own = [note for note in notes if note.instrument == name]
                players.append((own, name in dict(mixture.stems)))

    def fusion_loss(fusion: Array) -> float:
        return -float(np.mean([voice.evidence(fusion.tolist())[true] for voice, true in voices]))

    def calibration_loss(calibration: Array) -> float:
        chances = []
        for own, plays in players:
            confidences = [calibrated(note.confidence, calibration.tolist()) for note in own]
            mean = np.average(confidences, weights=[note.span.duration_s for note in own])
            chances.append(mean if plays else 1 - mean)
        return -float(np.log(np.maximum(chances, 1e-9)).mean())

    for name, loss, start, count in (
        ("FUSION", fusion_loss, np.array(FUSION), f"{len(voices)} voices"),
        ("CALIBRATION", calibration_loss, np.array([1.0, 0.0]), f"{len(players)} players"),
    ):
        fit = minimize(loss, start)
        values = tuple(fit.x.round(2).tolist())
        print(f"{name} = {values}  # {count}, loss {loss(start):.3f} to {fit.fun:.3f}")


if __name__ == "__main__":
    main()
