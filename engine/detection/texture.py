"""Tells a solo from an ensemble."""

from engine.detection.lineup import sounding_time_s
from engine.detection.types import Detection

_LEAST_SHARE = 0.15
_LEAST_OVERLAP = 0.1


def is_ensemble(detection: Detection) -> bool:
    """Whether several instruments play together. Chords on one piano or guitar are a solo."""
    players = [player for player in detection.players if player.share >= _LEAST_SHARE]
    overlap = sum(player.share for player in players) - 1
    sounding = sounding_time_s(note.span for note in detection.notes) > 0
    return sounding and len(players) > 1 and overlap >= _LEAST_OVERLAP
