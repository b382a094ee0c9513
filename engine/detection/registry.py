"""Every detector, by the name that `--method` takes."""

from engine.detection.base import Detector

DEFAULT_DETECTOR = "default"

_ALL: tuple[Detector, ...] = ()
DETECTORS: dict[str, Detector] = {detector.name: detector for detector in _ALL}
