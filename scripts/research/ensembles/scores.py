"""How well detectors' notes and line-ups agree with the truth. Pitches count as MIDI numbers."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.core.instruments import DRUMS
from engine.detection.detect import detect_audio
from engine.detection.isolate import Stems
from engine.detection.lineup import TOO_DENSE, is_ensemble
from engine.detection.types import DetectedNote, Detection, DetectionOptions, player_name
from engine.model.types import Model
from scripts.research.ensembles.material import Performance

_FRAME_RATE_HZ = 100
_ONSET_TOLERANCE_S = 0.05


Method = Callable[[Audio], tuple[Detection, float]]
"""Gives a detection and the processor seconds that it took."""


@dataclass(frozen=True)
class Agreement:
    """Counts of what was right, of what was reported and of what was there."""

    hits: int
    found: int
    true: int

    @property
    def precision(self) -> float:
        return self.hits / max(self.found, 1)

    @property
    def recall(self) -> float:
        return self.hits / max(self.true, 1)

    @property
    def f_measure(self) -> float:
        return 2 * self.hits / max(self.found + self.true, 1)


def line_up_agreement(found: Sequence[DetectedNote], true: Sequence[DetectedNote]) -> Agreement:
    """Instrument names; two players of one instrument count once."""
    reported, playing = ({note.instrument for note in notes} for notes in (found, true))
    return Agreement(len(reported & playing), len(reported), len(playing))


def frame_agreement(
    found: Sequence[DetectedNote], true: Sequence[DetectedNote], *, by_instrument: bool = False
) -> Agreement:
    """Cells of a 10 ms piano roll, or of one such roll per instrument."""
    reported, playing = (_cells(notes, by_instrument) for notes in (found, true))
    return Agreement(len(reported & playing), len(reported), len(playing))


def onset_agreement(found: Sequence[DetectedNote], true: Sequence[DetectedNote]) -> Agreement:
    """Notes with the right pitch that start within 50 ms, matched one to one."""
    waiting = defaultdict(list)
    for note in sorted(true, key=lambda note: -note.span.onset_s):
        waiting[note.span.midi].append(note.span.onset_s)
    hits = 0
    for note in sorted(found, key=lambda note: note.span.onset_s):
        onsets_s = waiting[note.span.midi]
        while onsets_s and round(note.span.onset_s - onsets_s[-1], 4) > _ONSET_TOLERANCE_S:
            onsets_s.pop()
        if onsets_s and round(onsets_s[-1] - note.span.onset_s, 4) <= _ONSET_TOLERANCE_S:
            onsets_s.pop()
            hits += 1
    return Agreement(hits, len(found), len(true))


def _cells(notes: Sequence[DetectedNote], by_instrument: bool) -> set[tuple[int, int, str]]:
    cells: set[tuple[int, int, str]] = set()
    for note in notes:
        midi, instrument = note.span.midi, note.instrument if by_instrument else ""
        first, last = (round(_FRAME_RATE_HZ * t) for t in (note.span.onset_s, note.span.offset_s))
        cells.update((frame, midi, instrument) for frame in range(first, last))
    return cells


def timed_detector(model: Model, name: str) -> Method:
    """One of the registered detectors, with every instrument of the model competing."""

    def run(audio: Audio) -> tuple[Detection, float]:
        started_s = time.process_time()
        detection = detect_audio(audio, model, method=name)
        return detection, time.process_time() - started_s

    return run


def score_detection(detection: Detection, mixture: Performance) -> dict[str, float]:
    """Each measure of one detection, from 0 to 1."""
    found, true = detection.notes, mixture.notes
    line_up = line_up_agreement(found, true)
    has_drums = any(player.instrument == DRUMS for player in detection.players)
    line_up = Agreement(
        line_up.hits + (has_drums and mixture.has_drums),
        line_up.found + has_drums,
        line_up.true + mixture.has_drums,
    )
    return {
        "line-up precision": line_up.precision,
        "line-up recall": line_up.recall,
        "line-up F": line_up.f_measure,
        "exact line-up": float(line_up.f_measure == 1),
        "pitch F": frame_agreement(found, true).f_measure,
        "pitch + instrument F": frame_agreement(found, true, by_instrument=True).f_measure,
        "onset F": onset_agreement(found, true).f_measure,
        "called ensemble": float(is_ensemble(detection)),
        "too dense": float(TOO_DENSE in detection.warnings),
    }


def si_sdr_db(estimate: Array, source: Array) -> float:
    """The scale-invariant signal-to-distortion ratio (Le Roux and others, 2019), at least -20."""
    estimate, source = estimate.astype(float), source.astype(float)
    wanted = source * (source @ estimate) / (source @ source)
    ratio = (wanted @ wanted) / (np.square(estimate - wanted).sum() + 1e-30)
    return float(10 * np.log10(max(ratio, 0.01)))


def score_given_line_up(model: Model, mixture: Performance) -> dict[str, float]:
    """Detect and separate, told who plays. Like players are matched from the highest down."""
    options = DetectionOptions(line_up=tuple(name for name, _ in mixture.stems))
    detection = detect_audio(mixture.audio, model, line_up=options.line_up)
    stems, sources = Stems(mixture.audio, detection.notes), [own for _, own in mixture.stems]
    parts = [stems.of([player_name(*player)]).samples for player in options.players]
    agreement = frame_agreement(detection.notes, mixture.notes, by_instrument=True)
    return {
        "pitch + instrument F": agreement.f_measure,
        "SI-SDR": float(np.mean(list(map(si_sdr_db, parts, sources)))),
        "SI-SDR of the mix": float(np.mean([si_sdr_db(mixture.audio.samples, s) for s in sources])),
    }


@dataclass
class Tally:
    """One method's scores on a set of mixtures. Every mixture counts the same.

    `players` holds the confidence of each one that was listed, and whether its instrument plays.
    """

    rows: list[tuple[int, dict[str, float]]] = field(default_factory=list)
    players: list[tuple[float, bool]] = field(default_factory=list)
    audio_s: float = 0.0
    processor_s: float = 0.0

    def run(self, method: Method, mixture: Performance) -> None:
        """Detect, and add the result."""
        detection, processor_s = method(mixture.audio)
        self.rows.append((mixture.players, score_detection(detection, mixture)))
        playing = {name for name, _ in mixture.stems}
        listed = (player for player in detection.players if player.has_notes)
        self.players += [(player.confidence, player.instrument in playing) for player in listed]
        self.audio_s += mixture.audio.duration_s
        self.processor_s += processor_s

    def mean(self, measure: str, players: Sequence[int] | None = None) -> float:
        """The mean of a measure over all mixtures, or over those of the given sizes."""
        values = [row[measure] for size, row in self.rows if players is None or size in players]
        return float(np.mean(values)) if values else float("nan")

    @property
    def speed(self) -> float:
        """Seconds of audio for each second of processor time."""
        return self.audio_s / max(self.processor_s, 1e-9)
