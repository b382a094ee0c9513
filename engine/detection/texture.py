"""Tells a solo from an ensemble."""

from collections.abc import Sequence
from itertools import combinations

from engine.analysis.types import NoteSpan
from engine.detection.lineup import sounding_time_s
from engine.detection.types import Detection, Player
from engine.instruments import OTHER_FAMILY, family_of

_CHORDAL_FAMILIES = ("plucked strings", "struck", "free reed", OTHER_FAMILY)
_LEAST_SHARE = 0.15
_LEAST_TOGETHER = 0.35
_LEAST_TOGETHER_S = 0.5
_SURE = 0.7
# How many notes one player can keep sounding, on average, by double stops and echo.
_MOST_VOICES_BOWED = 2.1
_MOST_VOICES = 1.55


def plays_chords(instrument: str) -> bool:
    """Whether one player commonly sounds several notes; a user's own instrument may."""
    return family_of(instrument) in _CHORDAL_FAMILIES and instrument != "electric bass"


def is_ensemble(detection: Detection) -> bool:
    """Whether several people play. Chords on one piano or guitar are a solo; two flutes are not."""
    spans = {
        player: [note.span for note in detection.notes if note.instrument == player.instrument]
        for player in detection.players
        if player.share >= _LEAST_SHARE
    }
    return any(_is_section(player, own) for player, own in spans.items()) or any(
        _are_distinct(one, other) or _play_together(one, other, spans[one], spans[other])
        for one, other in combinations(spans, 2)
    )


def _is_section(player: Player, spans: Sequence[NoteSpan]) -> bool:
    """Whether an instrument sounds more notes at once than one player could."""
    is_bowed = family_of(player.instrument) == "bowed strings"
    most = _MOST_VOICES_BOWED if is_bowed else _MOST_VOICES
    is_crowded = sum(span.duration_s for span in spans) > most * sounding_time_s(spans)
    return is_crowded and not plays_chords(player.instrument)


def _are_distinct(one: Player, other: Player) -> bool:
    """Whether two players, who may take turns, are too unlike to be one misjudged."""
    is_sure = min(one.confidence, other.confidence) >= _SURE
    return is_sure and family_of(one.instrument) != family_of(other.instrument)


def _play_together(
    one: Player, other: Player, spans: Sequence[NoteSpan], other_spans: Sequence[NoteSpan]
) -> bool:
    # The two hands of a pianist are easily taken for two instruments of the kind.
    if plays_chords(one.instrument) and plays_chords(other.instrument):
        return False
    either_s = sounding_time_s([*spans, *other_spans])
    both_s = sounding_time_s(spans) + sounding_time_s(other_spans) - either_s
    return both_s >= max(_LEAST_TOGETHER * either_s, _LEAST_TOGETHER_S)
