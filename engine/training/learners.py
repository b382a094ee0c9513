"""The methods, besides the prototypes, that learn from labelled notes. A new one is one line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from engine.analysis.types import Note
from engine.arrays import Arrays
from engine.audio.types import Audio
from engine.detection.cepstra import learning as cepstra
from engine.detection.partials import learning as partials
from engine.labels.types import LabelledSound
from engine.progress import Progress
from engine.recognition import mfcc_svm, recogniser, teaching


class Fit(Protocol):
    def __call__(
        self, features: Sequence[Arrays], labels: Sequence[LabelledSound], *, progress: Progress
    ) -> Arrays:
        """A model's part from each note's features and label. Its "instruments" array names
        the instruments that it knows. Raises `ModelError` if the notes are too few.
        """


@dataclass(frozen=True)
class Learner:
    """Makes the part called `name`.

    `extract` runs in worker processes, so it must be a module-level function; its result is cached
    until `version` changes. `extend(part, features, instrument)`, if there is one, teaches a fitted
    part one more instrument.
    """

    name: str
    extract: Callable[[Audio, Note], Arrays]
    fit: Fit
    extend: Callable[[Arrays, Sequence[Arrays], str], Arrays] | None = None
    version: int = 1


_ALL = (
    Learner(recogniser.PART, teaching.extract, teaching.fit, teaching.extend),
    Learner(mfcc_svm.NAME, mfcc_svm.extract, mfcc_svm.fit),
    Learner(cepstra.NAME, cepstra.extract, cepstra.fit),
    Learner(partials.NAME, partials.extract, partials.fit, version=2),
)

LEARNERS = {learner.name: learner for learner in _ALL}
