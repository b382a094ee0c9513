"""Every detector by name, and the one entry to them for files and live input."""

from collections.abc import Iterable
from dataclasses import replace

from engine.analysis.hum import without_hum
from engine.analysis.sound import SILENT, UNPITCHED
from engine.audio.types import Audio
from engine.core.errors import ModelError
from engine.core.instruments import DRUMS
from engine.core.progress import Progress, no_progress
from engine.detection.cepstra.detector import CEPSTRA_DETECTORS
from engine.detection.default.detector import DEFAULT_DETECTOR
from engine.detection.partials.detector import PARTIALS_DETECTOR
from engine.detection.templates.detector import TEMPLATE_DETECTORS
from engine.detection.types import DEFAULT_THRESHOLD, Detection, DetectionOptions, Detector
from engine.model.types import Model

DEFAULT_METHOD = DEFAULT_DETECTOR.name
MOST_PLAYERS = 32

_ALL: tuple[Detector, ...] = (
    DEFAULT_DETECTOR,
    *TEMPLATE_DETECTORS,
    *CEPSTRA_DETECTORS,
    PARTIALS_DETECTOR,
)
DETECTORS: dict[str, Detector] = {detector.name: detector for detector in _ALL}


def detect_audio(
    audio: Audio,
    model: Model,
    *,
    method: str | None = None,
    instruments: Iterable[str] | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    line_up: Iterable[str] | None = None,
    progress: Progress = no_progress,
) -> Detection:
    """Find the line-up of a recording and who plays each note.

    Parameters
    ----------
    method : str, optional
        A key of `DETECTORS`; by default the first that the model can run.
    instruments : Iterable[str], optional
        Those that may be playing; all of the model's if None or empty.
    threshold : float
        The share of the sounding time below which an instrument counts as absent.
    line_up : Iterable[str], optional
        Those that are playing, once for each player. It overrules the last two.

    Raises
    ------
    ModelError
        If the model lacks the method or one of the instruments.
    """
    detector = choose_detector(model, method)
    options = detection_options(model, instruments, threshold, line_up)
    played = without_hum(audio)
    detection = detector.detect(played, model, options, progress)
    if played is not audio and detection.reason == SILENT:
        return replace(detection, reason=UNPITCHED)
    return detection


def choose_detector(model: Model, method: str | None = None) -> Detector:
    """The named detector, or the first that `model` can run. Raises `ModelError`."""
    usable = (name for name, detector in DETECTORS.items() if detector.available(model))
    name = method or next(usable, DEFAULT_METHOD)
    if name not in DETECTORS:
        raise ModelError(f"no detection method is called {name!r}: use {', '.join(DETECTORS)}")
    if not DETECTORS[name].available(model):
        raise ModelError(f"this model was trained without what the {name!r} detector needs")
    return DETECTORS[name]


def detection_options(
    model: Model,
    instruments: Iterable[str] | None,
    threshold: float,
    line_up: Iterable[str] | None = None,
) -> DetectionOptions:
    """Check the user's choices against the model. Names match whatever their case."""
    if not 0 <= threshold <= 1:
        raise ModelError(f"the presence threshold must lie between 0 and 1, not {threshold:g}")
    possible, playing = _names(model, instruments), _names(model, line_up)
    if len(playing) > MOST_PLAYERS:
        raise ModelError(f"a line-up has at most {MOST_PLAYERS} players, not {len(playing)}")
    # However many drummers there are, they make one entry.
    drums = [DRUMS] * (DRUMS in playing and DRUMS not in model.names)
    playing = [name for name in playing if name not in drums] + drums
    return DetectionOptions(tuple(dict.fromkeys(possible)) or None, threshold, tuple(playing))


def _names(model: Model, wanted: Iterable[str] | None) -> list[str]:
    known = {DRUMS: DRUMS} | {name.casefold(): name for name in model.names}
    names = []
    for each in [wanted] if isinstance(wanted, str) else wanted or ():
        name = each if each in model.names else known.get(each.strip().casefold())
        if name is None:
            raise ModelError(f"the model has no {each!r}: it knows {', '.join(model.names)}")
        names.append(name)
    return names
