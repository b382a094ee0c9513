"""What a solo classifier offers, and every one by name."""

from collections.abc import Sequence
from typing import Protocol

from engine.analysis.sound import Sound
from engine.model.types import Model
from engine.recognition.default.classifier import NEURAL
from engine.recognition.mfcc_svm import MFCC_SVM
from engine.recognition.published import PUBLISHED
from engine.recognition.types import Evidence


class Classifier(Protocol):
    """Scores notes one by one; `verdict` pools them. A new one is one line of `_ALL`."""

    @property
    def name(self) -> str:
        """The value of `--method`."""

    @property
    def title(self) -> str:
        """The name shown in menus."""

    def available(self, model: Model) -> bool:
        """Whether the model carries what this method needs."""

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Evidence:
        """What the notes at `indices` of `sound.spans` say."""


_ALL: tuple[Classifier, ...] = (NEURAL, *PUBLISHED, MFCC_SVM)

CLASSIFIERS = {classifier.name: classifier for classifier in _ALL}
