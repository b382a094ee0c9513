"""A live finding in words, the same in the app and in the terminal."""

from collections.abc import Sequence

from engine.detection.types import Detection
from engine.recognition.types import Verdict
from engine.tuning import STANDARD_A4_HZ, hz_to_midi, note_name


def pitch_text(pitches_hz: Sequence[float], tuning_hz: float = STANDARD_A4_HZ) -> str:
    """One pitch, "A4 +3¢", or the names of a chord's notes.

    Names follow the player's tuning. Cents count from A = 440 Hz, as a tuner's do.
    """
    midis = [float(hz_to_midi(pitch_hz, tuning_hz)) for pitch_hz in pitches_hz]
    if len(midis) != 1:
        return " ".join(dict.fromkeys(map(note_name, midis)))
    cents = round(100 * (float(hz_to_midi(pitches_hz[0])) - round(midis[0])))
    return f"{note_name(midis[0])} {cents:+d}¢"


def result_text(result: Verdict | Detection | None) -> str:
    """The instrument or its family, a line-up, or the reason for having neither."""
    if result is None:
        return ""
    if isinstance(result, Verdict):
        return result.summary
    return " + ".join(sorted(player.instrument for player in result.players)) or result.reason or ""
