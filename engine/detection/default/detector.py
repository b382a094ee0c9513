"""The default detector: find the notes, group them into voices, and name those."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array, Float64, Ints, log_softmax
from engine.core.progress import Progress, subtask
from engine.core.threads import map_blocks
from engine.detection.default import network
from engine.detection.default.drums import find_drums
from engine.detection.default.evidence import Voice, heard_alone, known_columns, range_costs
from engine.detection.default.lines import as_lines
from engine.detection.default.naming import calibrated, fill_line_up, name_freely
from engine.detection.default.note_vectors import hear_sections
from engine.detection.default.roll import PianoRoll
from engine.detection.default.separation import Separator
from engine.detection.default.voices import affinity, best_choices, clash_costs, find_voices
from engine.detection.lineup import TOO_DENSE, make_detection, sounding_time_s
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL
from engine.transcription.notes import transcribe_with_certainty

# Tuned on the material of docs/ensembles.md.
_OWN_WEIGHT = 0.7  # of a note's own scores, against its likeness to a voice
_LEAST_REAL = 0.35
_MOST_DOUBTFUL = 2.0  # notes at a time that are expected to be wrong


@dataclass(frozen=True)
class Section:
    """A run of `notes`, as indices into the piece, with what was heard in it.

    `voice` gives each note's index into `voices`. `scores` (notes, instruments) are the ensemble
    network's log-probabilities, for the model's instruments.
    """

    notes: Ints
    roll: PianoRoll
    hear: Callable[[], network.Hearing]
    scores: Float64
    voice: Ints
    voices: list[Voice]

    @property
    def hearing(self) -> network.Hearing:
        return self.hear()


class DefaultDetector:
    """The transcriber, the ensemble network and the default recogniser, as a `Detector`."""

    name = "default"
    title = "Default detector"

    def available(self, model: Model) -> bool:
        return NEURAL.available(model)

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        heard = transcribe_with_certainty(audio, progress=subtask(progress, 0.0, 0.55))
        spans = [note.span for note in heard]
        roll = PianoRoll.of(spans, [note.certainty for note in heard])
        sections = find_sections(audio, model, roll, subtask(progress, 0.55, 1.0))
        named = _from_line_up if options.line_up else _named_freely
        notes = as_lines(
            DetectedNote(spans[index], name, confidence, part)
            for index, name, part, confidence in named(model, roll, sections, options)
        )
        drums = find_drums(audio, model, options)
        detection = make_detection(self.name, audio, notes, options=options, drums=drums)
        return detection if options.line_up else _with_density_warning(detection)


def find_sections(audio: Audio, model: Model, roll: PianoRoll, progress: Progress) -> list[Section]:
    """The voices of a piece, section by section."""
    if not len(roll):
        return []
    weights = network.shipped_weights()
    heard, power = hear_sections(weights, audio, roll, subtask(progress, 0, 0.4))
    separator, sections = Separator(audio, roll, power), []

    def section_of(notes: Ints, hear: Callable[[], network.Hearing]) -> Section:
        own, hearing = roll[notes], hear()
        scores = known_columns(model, weights["instruments"].tolist(), hearing.scores)
        voice, weight, voices = find_voices(own, hearing), own.weight * hearing.is_real + 1e-6, []
        for members in voice == np.arange(voice.max() + 1)[:, None]:
            views = (
                np.average(scores[members], 0, weight[members]),
                heard_alone(model, separator, notes[members], weight[members])
                - range_costs(model, own[members]),
            )
            voices.append(Voice(notes[members], float(weight[members].sum()), np.array(views)))
        return Section(notes, own, hear, scores, voice, voices)

    for section in map_blocks(lambda each: section_of(*each), heard):
        sections.append(section)
        progress(0.4 + 0.6 * section.notes[-1] / len(roll), "Naming the players")
    return sections


Named = list[tuple[int, str, int, float]]
"""A note's index, instrument, part and confidence."""


def _named_freely(
    model: Model, roll: PianoRoll, sections: Sequence[Section], options: DetectionOptions
) -> Named:
    voices = [voice for section in sections for voice in section.voices]
    if not voices or not options.allowed(model).any():
        return []
    plays_chords = np.array([each.plays_chords for each in model.instruments])
    chances = name_freely(roll, voices, options.allowed(model), plays_chords)
    named: Named = []
    edges = np.cumsum([len(section.voices) for section in sections])[:-1]
    for section, own in zip(sections, np.split(chances, edges), strict=True):
        instruments = own.argmax(axis=1)
        player, belonging = _decoded(section, section.voice, instruments)
        # A note that might be in either of two voices has the name that both have.
        confidence = (belonging @ own)[np.arange(len(player)), instruments[player]]
        names = [(model.names[index], 1) for index in instruments]
        named += _real_notes(section, [names[index] for index in player], confidence)
    return [(*note[:3], calibrated(note[3])) for note in named]


def _from_line_up(
    model: Model, roll: PianoRoll, sections: Sequence[Section], options: DetectionOptions
) -> Named:
    players = [each for each in options.players if each[0] in model.names]
    instruments = np.array([model.names.index(name) for name, _ in players], np.intp)
    named: Named = []
    for section in sections if players else ():
        members = section.voice[:, None] == np.arange(len(section.voices))
        same = members.T @ affinity(section.roll, section.hearing, members)
        same /= members.sum(axis=0)[:, None]
        places = fill_line_up(section.voices, (same + same.T) / 2, instruments)
        player, belonging = _decoded(section, places[section.voice], instruments)
        confidence = belonging[np.arange(len(player)), player]
        player = _highest_first(section.roll, player, instruments)
        named += _real_notes(section, [players[index] for index in player], confidence)
    return named


def _decoded(section: Section, player: Ints, instruments: Ints) -> tuple[Ints, Array]:
    """Each note's player once their instruments are known, and its (notes, players) chances."""
    own: Array = section.scores[:, instruments]
    own = np.zeros_like(own) if np.isnan(own).any() else _OWN_WEIGHT * log_softmax(own)
    clashes, fits = clash_costs(section.roll, section.hearing), own
    for _ in range(2):
        members = player[:, None] == np.arange(len(instruments))
        fits = own + affinity(section.roll, section.hearing, members)
        before, player = player, best_choices(fits, clashes)
        if np.array_equal(player, before):
            break
    np.fill_diagonal(clashes, 0)
    members = player[:, None] == np.arange(len(instruments))
    return player, np.exp(log_softmax(fits + clashes @ members / 2))


def _highest_first(roll: PianoRoll, player: Ints, instruments: Ints) -> Ints:
    """Numbers the players of one instrument from the top, as a score does."""
    counts = np.bincount(player, minlength=len(instruments))
    pitches = np.bincount(player, roll.midi, len(instruments)) / np.maximum(counts, 1)
    renumbered = np.empty(len(instruments), np.intp)
    renumbered[np.lexsort((-pitches, instruments))] = np.argsort(instruments, kind="stable")
    return renumbered[player]


def _real_notes(section: Section, players: Sequence[tuple[str, int]], confidence: Array) -> Named:
    is_real = section.hearing.is_real
    return [
        (int(section.notes[index]), *players[index], float(confidence[index] * is_real[index]))
        for index in np.flatnonzero(is_real > _LEAST_REAL).tolist()
    ]


def _with_density_warning(detection: Detection) -> Detection:
    doubtful_s = sum(note.span.duration_s * (1 - note.confidence) for note in detection.notes)
    if doubtful_s > _MOST_DOUBTFUL * sounding_time_s(note.span for note in detection.notes):
        return replace(detection, warnings=(*detection.warnings, TOO_DENSE))
    return detection


DEFAULT_DETECTOR = DefaultDetector()
