"""Names the instrument at each onset by the prototype envelope that fits its tracks best."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.audio.types import Audio
from engine.core.arrays import Array, Float32, Float64, Floats, Ints
from engine.core.progress import Progress, subtask
from engine.detection.lineup import make_detection
from engine.detection.templates.grouping import TrackGroup, find_groups, has_partials
from engine.detection.types import DetectedNote, Detection, DetectionOptions
from engine.model.types import Model
from engine.space.prototypes import curve_surface

# Published: Burred, Röbel and Sikora (2010), section VI.
MEASURES = ("likelihood", "euclidean")

# Our choices; see docs/mixture-methods.md.
_STRETCHES = (0.4, 0.55, 0.7, 0.85, 1.0)
"""The parts of a template's length that a group may cover."""
_MOST_POINTS = 500  # per group
# What the kept components leave unexplained, and the error of reading a level in a mixture.
_ADDED_VARIANCE_DB2 = 9.0
_SHARPNESS = {"likelihood": 10.0, "euclidean": 2.0}  # cost to log-odds, not calibrated


@dataclass(frozen=True)
class Templates:
    """Prototype envelopes: `mean_db` and `variance_db2` are (templates, frames, grid points).

    `owners` (templates,) holds each one's instrument; an instrument may have one per register.
    """

    grid_hz: Float32
    mean_db: Float32
    variance_db2: Float32
    owners: Ints


def match_costs(group: TrackGroup, templates: Templates, measure: str) -> Floats:
    """Each template's lowest mean cost per track point, over every gain and stretch.

    Parameters
    ----------
    measure : str
        "euclidean" is the distance between levels in dB; "likelihood" is the negative log-density,
        in nats, under the template's mean and variance.

    Returns
    -------
    ndarray, shape (templates,)

    References
    ----------
    Burred, Röbel and Sikora (2010), section VI, eq. 15.
    """
    if measure not in MEASURES:
        raise ValueError(f"no template measure is called {measure!r}")
    # Above the grid a template says nothing, unless the group has nothing else to show.
    covered = np.flatnonzero(group.freqs_hz <= max(templates.grid_hz[-1], group.freqs_hz.min()))
    points = covered[:: -(-len(covered) // _MOST_POINTS)]
    _, frame_count, grid_count = templates.mean_db.shape
    column = np.interp(group.freqs_hz[points], templates.grid_hz, np.arange(grid_count))
    left = np.minimum(column.astype(np.intp), grid_count - 2)
    right_share = (column - left).astype(np.float32)
    frame = np.rint(np.outer(_STRETCHES, group.position[points]) * (frame_count - 1))
    cell = frame.astype(np.intp) * grid_count + left

    def sample(surfaces: Array) -> Array:
        """(templates, stretches, points): nearest in time, linear in frequency."""
        flat = surfaces.reshape(len(surfaces), -1)
        lower: Array = flat.take(cell, axis=1)
        return np.asarray(lower + (flat.take(cell + 1, axis=1) - lower) * right_share)

    # Both best gains have a closed form: the median, and the precision-weighted mean.
    error_db = group.levels_db[points] - sample(templates.mean_db)
    if measure == "euclidean":
        costs = np.abs(error_db - np.median(error_db, axis=2, keepdims=True))
    else:
        precision = 1 / sample(templates.variance_db2)
        error_db -= np.average(error_db, axis=2, weights=precision, keepdims=True)
        costs = 0.5 * (error_db**2 * precision - np.log(precision / np.float32(2 * np.pi)))
    return np.asarray(costs.mean(axis=2).min(axis=1))


def instrument_costs(
    group: TrackGroup, templates: Templates, measure: str, instrument_count: int
) -> Float64:
    """The cost of each instrument's best template; infinite for one that has none."""
    costs = np.full(instrument_count, np.inf)
    np.minimum.at(costs, templates.owners, match_costs(group, templates, measure))
    return costs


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
        groups = find_groups(audio, progress=subtask(progress, 0, 0.4))
        notes = []
        for done, group in enumerate(groups):
            progress(0.4 + 0.6 * done / len(groups), "Matching templates")
            if has_partials(audio, group.span):
                notes.append(label_group(group, templates, names, self.measure))
        return make_detection(self.name, audio, notes, options=options)


TEMPLATE_DETECTORS = (
    TemplateDetector("templates", "Template matching: likelihood", "likelihood"),
    TemplateDetector("templates-euclidean", "Template matching: Euclidean", "euclidean"),
)
