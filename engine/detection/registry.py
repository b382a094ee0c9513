"""Every detector, by the name that `--method` takes."""

from engine.detection.base import Detector
from engine.detection.cepstra.detector import CEPSTRA_DETECTORS
from engine.detection.default import DEFAULT
from engine.detection.partials.detector import PARTIALS_DETECTOR
from engine.detection.templates.detector import TEMPLATE_DETECTORS

DEFAULT_DETECTOR = DEFAULT.name

_ALL: tuple[Detector, ...] = (DEFAULT, *TEMPLATE_DETECTORS, *CEPSTRA_DETECTORS, PARTIALS_DETECTOR)
DETECTORS: dict[str, Detector] = {detector.name: detector for detector in _ALL}
