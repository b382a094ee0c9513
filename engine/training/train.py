"""Trains a model from labelled or unlabelled files."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from engine.core.errors import ModelError
from engine.core.progress import Progress, no_progress, subtask
from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.labels.types import LabelledSound, LabelSet, Skipped
from engine.model.types import Model
from engine.recognition.default.recogniser import PART
from engine.space.settings import DEFAULT, Settings
from engine.training.corpus import Corpus, load_corpus
from engine.training.examples import Example
from engine.training.fitting import fit_model, in_range
from engine.training.identity import with_map
from engine.training.learners import LEARNERS, Learner

ENOUGH_NOTES = 5
"""An instrument that is taught from fewer notes gets a warning."""

_ANALYSIS_SHARE = 0.85
_MAP_START = 0.97


@dataclass(frozen=True)
class Training:
    """A new model, the notes that it learnt from, and the files that it did not use."""

    model: Model
    examples: tuple[Example, ...]
    skipped: tuple[Skipped, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for each instrument that has too few notes to be recognised reliably."""
        counts = Counter(example.label.instrument for example in self.examples)
        return tuple(
            f"{name} has only {counted(count, 'note')}; with fewer than {ENOUGH_NOTES} it is "
            "easily missed"
            for name, count in sorted(counts.items())
            if name and count < ENOUGH_NOTES
        )

    @property
    def accuracy_text(self) -> str:
        """The default recogniser's cross-validated accuracy in words, or "" if it has none."""
        accuracy = self.model.parts.get(PART, {}).get("cross_validation")
        if accuracy is None:
            return ""
        return (
            f"Cross-validated accuracy: {accuracy[0]:.0%} of these notes (within-collection; "
            "expect less on other recordings)"
        )


def train_model(
    labels: LabelSet,
    settings: Settings = DEFAULT,
    *,
    learners: Iterable[Learner] | None = None,
    workers: int | None = None,
    cache: Path | None = None,
    progress: Progress = no_progress,
) -> Training:
    """Analyse the sounds and fit a model.

    Nothing is saved, so a cancelled or failed run changes no model.

    Parameters
    ----------
    labels : LabelSet
        Sounds without labels give a space without prototypes.
    learners : Iterable[Learner], optional
        By default all of `LEARNERS`.
    workers : int, optional
        Processes; by default all cores, if the work repays starting them.
    cache : Path, optional
        The folder of analyses; by default the user's.

    Raises
    ------
    ModelError
        If no file is usable.
    """
    if learners is None:
        learners = LEARNERS.values() if labels.instruments else ()
    learners = tuple(learners)
    # A file that two sources list, or a table lists twice, must not count double.
    sounds = {(sound.path, sound.instrument): sound for sound in labels.sounds}.values()
    wanted = [sound for sound in sounds if _may_be_in_range(sound, settings)]
    corpus = load_corpus(
        wanted,
        learners=learners,
        workers=workers,
        cache=cache,
        progress=subtask(progress, 0, _ANALYSIS_SHARE),
    )
    require_notes(corpus, labels.skipped)
    examples = in_range(corpus.examples, settings)
    fitting = subtask(progress, _ANALYSIS_SHARE, _MAP_START)
    model = fit_model(examples, settings, learners=learners, progress=fitting)
    model = with_map(model, examples, progress=subtask(progress, _MAP_START, 1))
    settled = {example.label.path for example in examples} | {each.path for each in corpus.skipped}
    reason = f"outside {note_name(settings.low_midi)} to {note_name(settings.high_midi)}"
    outside = [Skipped(sound.path, reason) for sound in sounds if sound.path not in settled]
    return Training(model, tuple(examples), (*labels.skipped, *corpus.skipped, *outside))


def require_notes(corpus: Corpus, skipped: Sequence[Skipped] = ()) -> None:
    """Raise `ModelError`, with the first cause, if files were tried and none gave a note."""
    failures = (*corpus.skipped, *skipped)
    if failures and not corpus.examples:
        first = failures[0]
        raise ModelError(f"no file holds a usable note ({first.path.name}: {first.reason})")


def _may_be_in_range(sound: LabelledSound, settings: Settings) -> bool:
    return sound.midi is None or settings.low_midi <= sound.midi <= settings.high_midi
