"""The four classifiers of the timbre-space papers, which compare a note with the prototypes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.analysis.sound import Sound
from engine.core.arrays import Floats, log_softmax
from engine.model.types import Model
from engine.recognition.types import Evidence
from engine.space import matching
from engine.space.spectra import NoteSketch, sketch_note
from engine.space.trajectories import Trajectory, trajectory_of


@dataclass(frozen=True)
class PrototypeClassifier:
    """Scores by one of `matching`'s measures; `sharpness` turns its values into log-odds.

    The measures are those of Burred and Röbel (2010), eqs. 10 to 13. The sharpnesses are ours, and
    are not calibrated.
    """

    name: str
    title: str
    measure: matching.Measure
    sharpness: float

    def available(self, model: Model) -> bool:
        return bool(model.instruments)

    def score(self, model: Model, sound: Sound, indices: Sequence[int]) -> Evidence:
        """What some of a sound's notes say."""
        audio = sound.audio if model.settings.representation == "mfcc" else None
        sketches = [sketch_note(sound.note(index), audio=audio) for index in indices]
        return Evidence.of_solo(self.score_sketches(model, sketches))

    def score_sketches(self, model: Model, sketches: Sequence[NoteSketch]) -> Floats:
        """Log-probabilities, (notes, instruments), of notes that are already analysed."""
        return self.score_trajectories(
            model, [trajectory_of(model.space, sketch) for sketch in sketches]
        )

    def score_trajectories(self, model: Model, notes: Sequence[Trajectory]) -> Floats:
        """The same for notes that are already projected into the model's space."""
        equal_volume = model.settings.pooling == "balanced"
        scores = np.empty((len(notes), len(model.names)))
        for column, name in enumerate(model.names):
            for row, note in enumerate(notes):
                prototype = model.prototypes[name].at(note.sketch.midi)
                prototype = matching.widened(prototype, equal_volume=equal_volume)
                scores[row, column] = self.sharpness * self.measure(note, prototype)
        return log_softmax(scores)


GP_EUCLIDEAN = PrototypeClassifier("gp-euclidean", "GP, distance", matching.gp_euclidean, 3.0)
GP_LIKELIHOOD = PrototypeClassifier("gp-likelihood", "GP, likelihood", matching.gp_likelihood, 0.5)
SST_LIKELIHOOD = PrototypeClassifier(
    "sst-likelihood", "SST, likelihood", matching.sst_likelihood, 0.5
)
SST_KL = PrototypeClassifier("sst-kl", "SST, likelihood + KL", matching.sst_likelihood_kl, 0.3)

PUBLISHED = (GP_EUCLIDEAN, GP_LIKELIHOOD, SST_LIKELIHOOD, SST_KL)
