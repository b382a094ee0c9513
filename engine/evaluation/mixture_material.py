"""The notes that the mixture experiments train on and mix, and the methods fitted to them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.analysis.types import Note
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays, Float32, Texts
from engine.core.errors import TableError
from engine.core.progress import Progress, no_progress, subtask
from engine.detection.cepstra import detector as cepstra
from engine.detection.cepstra.features import FRAMES_PER_NOTE, SourceFrames, frame_spectra
from engine.dsp.spectrum import excerpt
from engine.labels.types import LabelledSound, Skipped
from engine.model.types import Model
from engine.space.settings import DEFAULT, Settings
from engine.space.weights import collection_weights
from engine.training.corpus import load_corpus
from engine.training.examples import Example
from engine.training.fitting import fit_model, in_range
from engine.training.learners import LEARNERS, Learner

# How notes are cut for mixing. Our choices.
_LONGEST_S = 3.0
_FADE_S = 0.05
_LONG_ENOUGH_S = 0.6
_NOTE_RMS = 0.05  # share of full scale


def _keep_frames(audio: Audio, note: Note) -> Arrays:
    framed, f0s_hz = cepstra.note_frames(audio, note)
    return {"samples": framed, "f0s_hz": f0s_hz}


def _fit_nothing(
    features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress
) -> Arrays:
    return {}


# The experiments vary the cepstral order, so they cache frames rather than features.
_FRAMES = Learner("cepstral-frames", _keep_frames, _fit_nothing)


@dataclass(frozen=True, eq=False)
class HeldOutNote:
    """A note that training did not see, ready to be mixed."""

    example: Example

    @property
    def instrument(self) -> str:
        return self.example.label.instrument

    @property
    def frames(self) -> Arrays:
        """Five frames of its steady part ("samples"), and the pitch in each ("f0s_hz")."""
        return self.example.features[_FRAMES.name]

    @cached_property
    def samples(self) -> Float32:
        """From its onset, for three seconds at most, at the same RMS level as all others."""
        span = self.example.span
        start = round(span.onset_s * RATE_HZ)
        length = round(min(span.duration_s, _LONGEST_S) * RATE_HZ)
        return _levelled(
            excerpt(read_audio(self.example.label.path).samples, start, start + length)
        )

    def cut(self, longest_s: float) -> Float32:
        """Its start alone, at that level again."""
        return _levelled(self.samples[: round(longest_s * RATE_HZ)])


def _levelled(samples: Array) -> Array:
    faded = samples * np.minimum(np.arange(len(samples), 0, -1) / (_FADE_S * RATE_HZ), 1)
    return np.asarray(faded * _NOTE_RMS / (faded.std() or 1), np.float32)


@dataclass(eq=False)
class Material:
    """Training notes, and test notes by instrument. Each method is fitted when first needed."""

    training: Sequence[Example]
    held: dict[str, list[HeldOutNote]]
    settings: Settings = DEFAULT
    skipped: tuple[Skipped, ...] = ()
    _machines: dict[tuple[str, int], Arrays] = field(default_factory=dict)
    _costs: dict[str, float] = field(default_factory=dict)

    @cached_property
    def model(self) -> Model:
        """The prototypes and the isolated partials' rules."""
        return fit_model(self.training, self.settings, learners=[LEARNERS["partials"]])

    @cached_property
    def frame_labels(self) -> Texts:
        """The instrument of each training frame."""
        return np.repeat([note.label.instrument for note in self.training], FRAMES_PER_NOTE)

    @cached_property
    def frames(self) -> SourceFrames:
        """All training frames."""
        kept = [note.features[_FRAMES.name] for note in self.training]
        framed, f0s_hz = (np.concatenate([k[key] for k in kept]) for key in ("samples", "f0s_hz"))
        return SourceFrames(frame_spectra(framed), f0s_hz)

    def machine(self, feature: str, order: int = cepstra.ORDER) -> Arrays:
        """The SVM for one cepstral feature. Its cost is tuned once, at the usual order."""
        if feature not in self._costs:
            notes = np.arange(len(self.frame_labels)) // FRAMES_PER_NOTE
            usual = self.frames.feature(feature, cepstra.ORDER)
            self._costs[feature] = cepstra.tune_cost(usual, self.frame_labels, notes)
        if (feature, order) not in self._machines:
            vectors, labels = self.frames.feature(feature, order), self.frame_labels
            self._machines[feature, order] = cepstra.fit_machine(
                vectors, labels, self._costs[feature]
            )
        return self._machines[feature, order]

    @property
    def protocol(self) -> str:
        """The sizes, and whether the figures are cross- or within-collection."""
        tested = [note.example.label for notes in self.held.values() for note in notes]
        unseen = {label.collection for label in tested}
        is_cross = unseen.isdisjoint({"", *(note.label.collection for note in self.training)})
        split = f"{', '.join(sorted(unseen))} left out" if is_cross else "within-collection"
        competing = len({note.label.instrument for note in self.training})
        return (
            f"Trained on {len(self.training)} notes of {competing} instruments, tested on "
            f"{len(tested)} notes of {len(self.held)}; {split}."
        )


def split_for_mixtures(
    sounds: Sequence[LabelledSound], *, left_out: str | None = None, seed: int = 0
) -> tuple[list[LabelledSound], list[LabelledSound]]:
    """Training and test sounds, with the collection `left_out` as the test.

    By default it is the one that leaves most instruments on both sides. If none leaves two, a
    random third of each instrument's files is the test.
    """
    sounds = [sound for sound in sounds if sound.instrument]

    def common(collection: str) -> int:
        inside = {sound.instrument for sound in sounds if sound.collection == collection}
        return len(
            inside & {sound.instrument for sound in sounds if sound.collection != collection}
        )

    if left_out is None:
        best = max(sorted({sound.collection for sound in sounds} - {""}), key=common, default="")
        if not best or common(best) < 2:
            return split_at_random(sounds, seed=seed)
        left_out = best
    return (
        [sound for sound in sounds if sound.collection != left_out],
        [sound for sound in sounds if sound.collection == left_out],
    )


def split_at_random(
    sounds: Sequence[LabelledSound], *, seed: int = 0
) -> tuple[list[LabelledSound], list[LabelledSound]]:
    """Two thirds of each instrument's files for training, and one third for the test."""
    order = np.random.default_rng(seed).permutation(len(sounds))
    grouped = sorted((sounds[index] for index in order), key=lambda sound: sound.instrument)
    return [sound for index, sound in enumerate(grouped) if index % 3 != 1], grouped[1::3]


def prepare_material(
    train: Sequence[LabelledSound],
    test: Sequence[LabelledSound],
    *,
    per_instrument: int = 40,
    settings: Settings = DEFAULT,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Material:
    """Analyse up to `per_instrument` notes of each instrument on either side.

    Test instruments that training lacks are left out. Raises `TableError` unless two remain.
    """
    rng = np.random.default_rng(seed)
    learners = (_FRAMES, LEARNERS["partials"])
    skipped: list[Skipped] = []

    def notes_of(sounds: list[LabelledSound], part: Progress) -> dict[str, list[Example]]:
        sample = [sounds[index] for index in _sample(sounds, per_instrument, rng)]
        corpus = load_corpus(sample, learners=learners, workers=workers, progress=part)
        skipped.extend(corpus.skipped)
        found = in_range(corpus.examples, settings)
        by_instrument: dict[str, list[Example]] = {}
        # A file may hold many notes, so the limit is applied again.
        for index in _sample([note.label for note in found], per_instrument, rng):
            by_instrument.setdefault(found[index].label.instrument, []).append(found[index])
        return by_instrument

    training = notes_of([s for s in train if s.instrument], subtask(progress, 0, 0.6))
    testing = notes_of([s for s in test if s.instrument in training], subtask(progress, 0.6, 1))
    if len(testing) < 2:
        raise TableError("mixtures need two instruments with notes both to train on and to test")
    held = {}
    for name, notes in testing.items():
        # Very short notes would be over before the others of a mixture had begun.
        lasting = [note for note in notes if note.span.duration_s >= _LONG_ENOUGH_S]
        held[name] = [HeldOutNote(note) for note in lasting or notes]
    taught = [note for notes in training.values() for note in notes]
    return Material(taught, held, settings, tuple(skipped))


def _sample(sounds: Sequence[LabelledSound], most: int, rng: np.random.Generator) -> list[int]:
    """Indices of up to `most` sounds per instrument, spread over its collections."""
    chosen: list[int] = []
    for name in sorted({sound.instrument for sound in sounds}):
        own = [index for index, sound in enumerate(sounds) if sound.instrument == name]
        weights = collection_weights([sounds[index].collection for index in own])
        chosen += rng.choice(own, min(most, len(own)), replace=False, p=weights).tolist()
    return chosen
