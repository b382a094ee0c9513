"""From labelled notes to a line-up, and whether that is a solo or an ensemble."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from engine.analysis.levels import with_levels
from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.core.instruments import DRUMS, family_of, instrument_named
from engine.core.notes import NoteSpan, tuning_of
from engine.core.wording import clock_time, counted
from engine.detection.types import (
    DEFAULT_THRESHOLD,
    DetectedNote,
    Detection,
    DetectionOptions,
    Player,
)

TOO_UNCLEAR = "no clear notes were found"
TOO_DENSE = "too dense to follow: the notes are a sketch, and the players' names are guesses"
NONE_ABOVE_THRESHOLD = "no instrument plays for long enough to pass the presence threshold"

_EVERYTHING = DetectionOptions(threshold=0.0)

# A short entry in a long recording counts if it would pass the default threshold in a minute.
_ENTRY_S = 60 * DEFAULT_THRESHOLD
_SURE_ENTRY = 0.7  # confidence

# Saying when an instrument plays.
_TIMES_NAMED = 3
_REST_S = 5.0  # a longer one parts two entries

# Solo or ensemble. Tuned on scores played with Iowa notes and on Medley-solos clips
# (docs/ensembles.md).
_LEAST_SHARE = 0.15  # of the sounding time
_LEAST_TOGETHER = 0.35  # share of the time that either plays
_LEAST_TOGETHER_S = 0.5
_SURE = 0.7  # confidence
# How many notes one player can keep sounding, on average, by double stops and echo.
_MOST_VOICES_BOWED = 2.1
_MOST_VOICES = 1.55


def sounding_time_s(spans: Iterable[NoteSpan]) -> float:
    """For how long at least one of the notes sounds."""
    total_s, reached_s = 0.0, -np.inf
    for span in sorted(spans, key=lambda span: span.onset_s):
        total_s += max(span.offset_s - max(span.onset_s, reached_s), 0.0)
        reached_s = max(reached_s, span.offset_s)
    return total_s


def line_up(notes: Sequence[DetectedNote], *, threshold: float = 0.0) -> tuple[Player, ...]:
    """The players that play for at least `threshold` of the sounding time, largest first.

    A player's confidence is the mean of its notes', weighted by their durations.
    """
    total_s = sounding_time_s(note.span for note in notes)
    players = []
    for instrument, part in sorted({(note.instrument, note.part) for note in notes}):
        own = [note for note in notes if (note.instrument, note.part) == (instrument, part)]
        own_s = sounding_time_s(note.span for note in own)
        if own_s > 0 and own_s >= threshold * total_s:
            confidence = np.average(
                [note.confidence for note in own], weights=[note.span.duration_s for note in own]
            )
            players.append(Player(instrument, min(own_s / total_s, 1.0), float(confidence), part))
    return tuple(sorted(players, key=lambda player: -player.share))


def make_detection(
    method: str,
    audio: Audio,
    notes: Sequence[DetectedNote],
    *,
    options: DetectionOptions = _EVERYTHING,
    drums: Player | None = None,
) -> Detection:
    """Gather notes into a `Detection`, without those of instruments below the threshold.

    Each instrument that is left out gets a warning. A short but sure entry stays, unless the
    threshold was raised. A given line-up is listed whole, unless the recording has nothing to hear.
    """
    threshold = 0.0 if options.line_up else options.threshold
    tuning_hz = tuning_of([note.span for note in notes])
    spans = with_levels(audio, [replace(note.span, tuning_hz=tuning_hz) for note in notes])
    notes = [replace(note, span=span) for note, span in zip(notes, spans, strict=True)]
    passing = line_up(notes, threshold=threshold)
    players = tuple(
        player
        for player in line_up(notes)
        if player in passing or (threshold <= DEFAULT_THRESHOLD and _has_sure_entry(player, notes))
    )
    present = {player.instrument for player in players}
    kept = sorted(
        (note for note in notes if note.instrument in present),
        key=lambda note: (note.span.onset_s, note.span.f0_hz),
    )
    if drums and (notes or drums.share):
        players = tuple(sorted((*players, drums), key=lambda player: -player.share))
    if players:
        listed = {(player.instrument, player.part) for player in players}
        players += tuple(
            Player(n, 0.0, 0.0, p, n != DRUMS) for n, p in options.players if (n, p) not in listed
        )
    reason = None
    if not players:
        # Why a recording has no notes is told in the same words as for a solo.
        reason = NONE_ABOVE_THRESHOLD if notes else analyse_sound(audio).reason or TOO_UNCLEAR
    left_out = [
        _left_out(player, notes, threshold)
        for player in line_up(notes)
        if player.instrument not in present
    ]
    warnings = (*audio.warnings, *left_out)
    return Detection(method, audio.duration_s, players, tuple(kept), reason, warnings, tuning_hz)


def _entries(spans: Iterable[NoteSpan]) -> list[list[NoteSpan]]:
    """The notes of one player, divided at its long rests."""
    entries: list[list[NoteSpan]] = []
    reached_s = -np.inf
    for span in sorted(spans, key=lambda span: span.onset_s):
        if span.onset_s > reached_s + _REST_S:
            entries.append([])
        entries[-1].append(span)
        reached_s = max(reached_s, span.offset_s)
    return entries


def playing_times(spans: Iterable[NoteSpan]) -> list[tuple[float, float]]:
    """When one player enters and leaves, in seconds."""
    return [(own[0].onset_s, max(span.offset_s for span in own)) for own in _entries(spans)]


def times_text(times_s: Sequence[Sequence[float]]) -> str:
    """The first few `playing_times` in words."""
    times = [f"{clock_time(start_s)} to {clock_time(stop_s)}" for start_s, stop_s in times_s]
    return ", ".join(times[:_TIMES_NAMED]) + (" and later" if times[_TIMES_NAMED:] else "")


def _has_sure_entry(player: Player, notes: Sequence[DetectedNote]) -> bool:
    # Struck notes die away before the next, so an entry need only be half filled.
    lengths_s = (
        min(playing_times(entry)[0][1] - entry[0].onset_s, 2 * sounding_time_s(entry))
        for entry in _entries(note.span for note in notes if note.player == player.name)
    )
    return player.confidence >= _SURE_ENTRY and max(lengths_s) >= _ENTRY_S


def _left_out(player: Player, notes: Sequence[DetectedNote], threshold: float) -> str:
    spans = [note.span for note in notes if note.instrument == player.instrument]
    when = times_text(playing_times(spans))
    # Rounded down, so that the advice works as it is printed.
    share = np.floor(1000 * player.share) / 1000
    return (
        f"left out {counted(len(spans), 'note')} of {player.instrument} ({when}), which plays for "
        f"under {100 * threshold:g} % of the time; to keep it, lower the presence threshold to "
        f"{100 * share:g} % (--threshold {share:g})"
    )


def is_ensemble(detection: Detection) -> bool:
    """Whether several people play. Chords on one piano or guitar are a solo; two flutes are not."""
    spans = {
        player: [note.span for note in detection.notes if note.player == player.name]
        for player in detection.players
        if player.share >= _LEAST_SHARE and player.has_notes
    }
    if TOO_DENSE in detection.warnings:
        return True
    if spans and not all(player.has_notes for player in detection.players):
        return True
    # Many who take turns each have a small share.
    is_shared_out = all(player.share < 1 / 2 for player in detection.players)
    taking_turns = (
        [each for each in detection.players if each.has_notes] if is_shared_out else spans
    )
    return (
        any(_is_section(player, own) for player, own in spans.items())
        or any(_are_distinct(one, other) for one, other in combinations(taking_turns, 2))
        or any(_play_together(a, b, spans[a], spans[b]) for a, b in combinations(spans, 2))
    )


def _is_section(player: Player, spans: Sequence[NoteSpan]) -> bool:
    """Whether an instrument sounds more notes at once than one player could."""
    is_bowed = family_of(player.instrument) == "bowed strings"
    most = _MOST_VOICES_BOWED if is_bowed else _MOST_VOICES
    is_crowded = sum(span.duration_s for span in spans) > most * sounding_time_s(spans)
    return is_crowded and not instrument_named(player.instrument).plays_chords


def _are_distinct(one: Player, other: Player) -> bool:
    """Whether two players, who may take turns, are too unlike to be one misjudged."""
    is_sure = min(one.confidence, other.confidence) >= _SURE
    return is_sure and family_of(one.instrument) != family_of(other.instrument)


def _play_together(
    one: Player, other: Player, spans: Sequence[NoteSpan], other_spans: Sequence[NoteSpan]
) -> bool:
    # The two hands of a pianist are easily taken for two instruments of the kind.
    if all(instrument_named(each.instrument).plays_chords for each in (one, other)):
        return False
    either_s = sounding_time_s([*spans, *other_spans])
    both_s = sounding_time_s(spans) + sounding_time_s(other_spans) - either_s
    return both_s >= max(_LEAST_TOGETHER * either_s, _LEAST_TOGETHER_S)
