"""Running verdicts: the file analysis, applied again and again to the last few seconds."""

from collections import Counter, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from engine.analysis.hum import without_hum
from engine.analysis.notes import split_notes
from engine.analysis.pitch import track_pitch
from engine.analysis.sound import Sound, analyse_sound
from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array, Float64
from engine.core.notes import NoteSpan, tuning_of
from engine.core.tuning import STANDARD_A4_HZ, hz_to_midi, note_name
from engine.detection.detect import choose_detector, detect_audio, detection_options
from engine.detection.types import DEFAULT_THRESHOLD, Detection
from engine.live.comet import Comet
from engine.model.queries import note_path
from engine.model.types import Model
from engine.recognition.identity.projection import projection_of
from engine.recognition.types import Verdict
from engine.recognition.verdict import choose_classifier, classify_sound

# Following a stream. Tuned; on which recordings is not recorded.
STEP_S = 0.07
"""Estimators are asked once for every step of the stream."""
_PITCH_WINDOW_S = 0.5
_EDGE_S = 0.05
"""The newest frames reach past the end of what has been heard, and are not to be trusted."""
_POINTS_PER_STEP = 3
_SHORTEST_NOTE_S = 0.15
_PAUSE_S, _PHRASE_WINDOW_S = 1.0, 10.0
_TUNING_NOTES = 64

# A solo's running verdict; tuned likewise.
_VERDICT_WINDOW_S, _VERDICT_EVERY_S, _VERDICTS_KEPT = 2.5, 0.4, 7
_LEADER_ADVANTAGE = 1.2  # factor on the shown instrument's support

# A running line-up; tuned likewise.
_ENSEMBLE_WINDOW_S, _ENSEMBLE_EVERY_S, _DETECTIONS_KEPT = 6.0, 0.7, 8
_JOINING_SHARE, _STAYING_SHARE = 0.65, 0.3  # of the kept detections


Latest = Callable[[float], Audio]
"""Gives the stream's last so many seconds."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """What sounds now, and the running result, which outlasts the sound.

    Attributes
    ----------
    pitches_hz : tuple[float, ...]
    points : ndarray, shape (count, dimensions), optional
        The way through the space during the last step.
    result : Verdict | Detection, optional
    tuning_hz : float
        The A4 of the recent notes, against which `pitches_hz` are named.
    map_points : ndarray, shape (count, 3), optional
        The same way through the Identity map.
    """

    pitches_hz: tuple[float, ...] = ()
    points: Float64 | None = None
    result: Verdict | Detection | None = None
    tuning_hz: float = STANDARD_A4_HZ
    map_points: Float64 | None = None


class Estimator(Protocol):
    """Solo or ensemble recognition of a stream."""

    def step(self, latest: Latest, time_s: float, *, audible: bool) -> Estimate:
        """Look at the stream, which is now `time_s` long.

        Parameters
        ----------
        latest : Latest
            Gives the stream's last so many seconds.
        audible : bool
            Whether the last step was above the sound card's own noise.
        """

    def conclude(self, take: Audio) -> Verdict | Detection | None:
        """The result that a file of the whole take gets."""


class SoloEstimator:
    """Follows one player. A model without instruments gives pitch and points alone.

    With `on_map`, estimates have `map_points` too, if the model has a map.
    """

    def __init__(self, model: Model, *, method: str | None = None, on_map: bool = False) -> None:
        if model.names:
            choose_classifier(model, method)
        self._model, self._method = model, method
        self._projection = projection_of(model) if on_map else None
        self._comet: Comet | None = None
        self._recent: deque[Verdict] = deque(maxlen=_VERDICTS_KEPT)
        self._shown: Verdict | None = None
        self._notes: deque[NoteSpan] = deque(maxlen=_TUNING_NOTES)
        self._phrase_start_s: float | None = None
        self._heard_at_s = self._classified_at_s = self._onset_s = -np.inf

    def step(self, latest: Latest, time_s: float, *, audible: bool) -> Estimate:
        sound = _melody(latest(_PITCH_WINDOW_S)) if audible else None
        if time_s - self._heard_at_s > _PAUSE_S:
            self._end_phrase(latest, time_s)
        if sound is None or not _ends_in_a_note(sound):
            return Estimate(result=self._shown)
        window_start_s, span = time_s - sound.audio.duration_s, sound.spans[-1]
        if self._phrase_start_s is None:
            self._phrase_start_s = self._onset_s = window_start_s
            self._comet = Comet(self._projection) if self._projection else None
        if span.onset_s > _EDGE_S:
            self._onset_s = window_start_s + span.onset_s
        self._heard_at_s = time_s
        sounded_s = min(span.offset_s, sound.audio.duration_s) - sound.spans[0].onset_s
        if sounded_s >= _SHORTEST_NOTE_S and self._is_due(time_s):
            self._classified_at_s = time_s
            self._classify(latest(min(time_s - self._phrase_start_s, _VERDICT_WINDOW_S)))
        pitch_hz, points = self._follow(sound.note(len(sound.spans) - 1), sound.audio)
        is_new = self._remember(replace(span, onset_s=self._onset_s, offset_s=time_s))
        estimate = Estimate((pitch_hz,), points, self._shown, tuning_of(self._notes))
        if self._comet is None:
            return estimate
        map_points = self._comet.step(sound.audio, span, len(points), is_new_note=is_new)
        return replace(estimate, map_points=map_points)

    def conclude(self, take: Audio) -> Verdict | None:
        if not self._model.names:
            return None
        return classify_sound(analyse_sound(take), self._model, method=self._method)

    def _remember(self, span: NoteSpan) -> bool:
        """Keep the latest reading of each note, and say whether this one is new.

        One window holds too few notes to show the tuning.
        """
        is_new = not self._notes or abs(span.onset_s - self._notes[-1].onset_s) >= STEP_S
        if not is_new:
            self._notes.pop()
        self._notes.append(span)
        return is_new

    def _is_due(self, time_s: float) -> bool:
        if not self._recent:
            return time_s - self._classified_at_s > 1.5 * STEP_S
        # A long note's tail says less than its start did: a dying piano passes for anything.
        has_onset = time_s - self._onset_s < _VERDICT_WINDOW_S
        return has_onset and time_s - self._classified_at_s > _VERDICT_EVERY_S

    def _end_phrase(self, latest: Latest, time_s: float) -> None:
        """Classify the finished phrase whole. Whoever plays next starts with a clean slate."""
        if self._phrase_start_s is not None:
            verdict = self.conclude(latest(min(time_s - self._phrase_start_s, _PHRASE_WINDOW_S)))
            if verdict and verdict.instrument:
                self._shown = verdict
        self._phrase_start_s = None
        self._recent.clear()

    def _follow(self, note: Note, audio: Audio) -> tuple[float, Array]:
        harmonics = note.harmonics
        ago_s = _EDGE_S + STEP_S * np.arange(_POINTS_PER_STEP)[::-1] / _POINTS_PER_STEP
        frames = np.searchsorted(harmonics.times_s, audio.duration_s - ago_s)
        frames = np.minimum(frames, len(harmonics.times_s) - 1)
        path = note_path(self._model, note, audio=audio, smooth_s=STEP_S)
        return float(np.median(harmonics.f0_hz[frames])), path[frames]

    def _classify(self, audio: Audio) -> None:
        verdict = self.conclude(audio)
        if verdict and verdict.instrument:
            incumbent = self._shown.instrument if self._shown and self._recent else None
            self._recent.append(verdict)
            self._shown = steady_verdict(self._recent, incumbent)


def _melody(audio: Audio) -> Sound:
    """The strongest voice alone: looking for chords at every step would cost too much."""
    played = without_hum(audio)
    return Sound.from_spans(audio, split_notes(played, track_pitch(played)))


def _ends_in_a_note(sound: Sound) -> bool:
    reach_s = sound.audio.duration_s - _EDGE_S - STEP_S
    return bool(sound.spans) and sound.spans[-1].offset_s >= reach_s


def steady_verdict(recent: Sequence[Verdict], incumbent: str | None) -> Verdict:
    """A typical recent verdict for the instrument that leads over all of them.

    One stray verdict changes nothing, and in a close race the `incumbent` stays.
    """

    def support(name: str | None) -> float:
        total = sum(p for verdict in recent for other, p in verdict.ranking if other == name)
        return total * (_LEADER_ADVANTAGE if name == incumbent else 1)

    leader = max((verdict.instrument for verdict in recent), key=support)
    agreeing = sorted((v for v in recent if v.instrument == leader), key=lambda v: v.confidence)
    return agreeing[len(agreeing) // 2]


class EnsembleEstimator:
    """Follows several players, with the detector that files get."""

    def __init__(
        self,
        model: Model,
        *,
        method: str | None = None,
        instruments: Sequence[str] | None = None,
        threshold: float = DEFAULT_THRESHOLD,
    ) -> None:
        choose_detector(model, method)
        self._options = detection_options(model, instruments, threshold)
        self._model, self._method = model, method
        self._recent: deque[Detection] = deque(maxlen=_DETECTIONS_KEPT)
        self._estimate = Estimate()
        self._heard_at_s = self._due_at_s = self._start_s = -np.inf

    def step(self, latest: Latest, time_s: float, *, audible: bool) -> Estimate:
        if not audible:
            return Estimate(result=self._estimate.result)
        if time_s - self._heard_at_s > _PAUSE_S:
            self._recent.clear()
            self._start_s, self._due_at_s = time_s - _PITCH_WINDOW_S, time_s + _SHORTEST_NOTE_S
        self._heard_at_s = time_s
        if time_s >= self._due_at_s:
            self._due_at_s = time_s + _ENSEMBLE_EVERY_S
            heard = latest(min(time_s - self._start_s, _ENSEMBLE_WINDOW_S))
            self._estimate = self._listen(self.conclude(heard))
        return self._estimate

    def conclude(self, take: Audio) -> Detection:
        return detect_audio(
            take, self._model, method=self._method, instruments=self._options.instruments,
            threshold=self._options.threshold,
        )  # fmt: skip

    def _listen(self, detection: Detection) -> Estimate:
        if not detection.players:
            return Estimate(result=self._estimate.result)
        before = self._estimate.result if self._recent else None
        shown = {p.instrument for p in before.players} if isinstance(before, Detection) else set()
        self._recent.append(detection)
        now_s = detection.duration_s - _SHORTEST_NOTE_S
        pitches_hz = sorted(n.span.f0_hz for n in detection.notes if n.span.offset_s >= now_s)
        result = steady_line_up(self._recent, shown)
        return Estimate(tuple(pitches_hz), result=result, tuning_hz=detection.tuning_hz)


def steady_line_up(recent: Sequence[Detection], shown: Collection[str]) -> Detection:
    """The latest detection, with the players that the recent ones agree on.

    It takes more to join the line-up than, once `shown`, to stay in it.
    """
    players = [player for detection in recent for player in detection.players]
    counts = Counter(player.instrument for player in players)
    kept = [
        player
        for name, player in {player.instrument: player for player in players}.items()
        if counts[name] > (_STAYING_SHARE if name in shown else _JOINING_SHARE) * len(recent)
    ]
    kept.sort(key=lambda player: -player.share)
    return replace(recent[-1], players=tuple(kept) or recent[-1].players)


def pitch_text(pitches_hz: Sequence[float], tuning_hz: float = STANDARD_A4_HZ) -> str:
    """One pitch, "A4 +3¢", or the names of a chord's notes.

    Names follow the player's tuning. Cents count from A = 440 Hz, as a tuner's do.
    """
    midis = [float(hz_to_midi(pitch_hz, tuning_hz)) for pitch_hz in pitches_hz]
    if len(midis) != 1:
        return " ".join(dict.fromkeys(map(note_name, midis)))
    cents = round(100 * (float(hz_to_midi(pitches_hz[0])) - round(midis[0])))
    return f"{note_name(midis[0])} {cents:+d}¢"


def result_text(result: Verdict | Detection | None) -> str:
    """The instrument or its family, a line-up, or the reason for having neither."""
    if result is None:
        return ""
    if isinstance(result, Verdict):
        return result.summary
    return " + ".join(sorted(player.instrument for player in result.players)) or result.reason or ""
