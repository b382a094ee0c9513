"""Names the instrument at each onset by the prototype envelope that fits its tracks best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.types import Audio
from engine.detection.base import DetectionOptions
from engine.detection.lineup import make_detection
from engine.detection.templates.grouping import TrackGroup, find_groups
from engine.detection.templates.matching import Templates, instrument_costs
from engine.detection.templates.tonality import has_partials
from engine.detection.types import DetectedNote, Detection
from engine.model.types import Model
from engine.progress import Progress, stage
from engine.space.surfaces import curve_surface

# What the kept components leave unexplained, and the error of reading a level in a mixture.
_ADDED_VARIANCE_DB2 = 9.0
_SHARPNESS = {"likelihood": 10.0, "euclidean": 2.0}


def templates_of(model: Model, names: Sequence[str]) -> Templates:
    """The GP prototype envelopes of some instruments: one each, or one per register."""
    owners, surfaces = [], []
    for owner, name in enumerate(names):
        prototypes = model.prototypes[name]
        for prototype in prototypes.registers or (prototypes.whole,):
            owners.append(owner)
            surfaces.append(curve_surface(model.space, prototype.curve))
    return Templates(
        grid_hz=model.space.grid_hz,
        mean_db=np.array([surface.mean_db for surface in surfaces], np.float32),
        variance_db2=np.array([s.variance_db2 + _ADDED_VARIANCE_DB2 for s in surfaces], np.float32),
        owners=np.array(owners),
    )


def label_group(
    group: TrackGroup, templates: Templates, names: Sequence[str], measure: str
) -> DetectedNote:
    """The group as a note of the best-fitting instrument. The confidence is not calibrated."""
    costs = instrument_costs(group, templates, measure, len(names))
    confidence = 1 / np.exp(_SHARPNESS[measure] * (costs.min() - costs)).sum()
    return DetectedNote(group.span, names[int(costs.argmin())], float(confidence))


@dataclass(frozen=True)
class TemplateDetector:
    """The method of Burred, Röbel and Sikora (2010), section VI, with one of its two measures."""

    name: str
    title: str
    measure: str

    def available(self, model: Model) -> bool:
        # An envelope by partial number cannot be read at a frequency without knowing the pitch.
        return bool(model.names) and model.settings.representation != "partials"

    def detect(
        self, audio: Audio, model: Model, options: DetectionOptions, progress: Progress
    ) -> Detection:
        names = options.instruments or model.names
        templates = templates_of(model, names)
        groups = find_groups(audio, progress=stage(progress, 0, 0.4))
        notes = []
        for done, group in enumerate(groups):
            progress(0.4 + 0.6 * done / len(groups), "Matching templates")
            if has_partials(audio, group.span):
                notes.append(label_group(group, templates, names, self.measure))
        return make_detection(self.name, audio, notes, threshold=options.threshold)


TEMPLATE_DETECTORS = (
    TemplateDetector("templates", "Template matching: likelihood", "likelihood"),
    TemplateDetector("templates-euclidean", "Template matching: Euclidean", "euclidean"),
)
