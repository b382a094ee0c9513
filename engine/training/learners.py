"""The methods, besides the prototypes, that learn from labelled notes. A new one is one line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Arrays
from engine.core.progress import Progress
from engine.detection.cepstra import detector as cepstra
from engine.detection.partials import detector as partials
from engine.labels.types import LabelledSound
from engine.model.character import PART as CHARACTER
from engine.recognition import mfcc_svm
from engine.recognition.default import finetune, recogniser
from engine.training import character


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
    part one more instrument. A learner that `describes` each instrument by itself, and tells none
    apart, can extend a model that lacks its part, and leaves known instruments as they are.
    """

    name: str
    extract: Callable[[Audio, Note], Arrays]
    fit: Fit
    extend: Callable[[Arrays, Sequence[Arrays], str], Arrays] | None = None
    version: int = 1
    describes: bool = False


_ALL = (
    Learner(recogniser.PART, finetune.extract, finetune.fit, finetune.extend, version=2),
    Learner(mfcc_svm.NAME, mfcc_svm.extract, mfcc_svm.fit),
    Learner(cepstra.NAME, cepstra.extract, cepstra.fit),
    Learner(partials.NAME, partials.extract, partials.fit, version=2),
    Learner(CHARACTER, character.extract, character.fit, character.extend, describes=True),
)

LEARNERS = {learner.name: learner for learner in _ALL}
