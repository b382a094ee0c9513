"""What a user has put right in a detection's notes.

Corrections name notes by time and pitch, never by index, so they also apply to what another model
or method finds in the same recording.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import log2

from engine.core.notes import NoteSpan
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.detection.lineup import line_up
from engine.detection.types import DetectedNote, Detection, Player

ALL_DELETED = "every note has been deleted"

# Ours, chosen.
SHORTEST_S = 0.02  # of the halves of a split note
_SAME_PITCH = 0.6  # semitones
_SAME_TIME = 0.5  # share of the shorter of two notes
# Less than either of these, beside an overruled stretch, is only a difference in timing.
_LEAST_LEFT_S, _LEAST_LEFT = 0.15, 0.3


@dataclass(frozen=True)
class EditedNote:
    """A `note` as the user wants it, made from the one that was found at `origin`.

    Unless the user has named its player, it has that of whatever is found there.
    """

    note: DetectedNote
    origin: NoteSpan
    is_named: bool = False


@dataclass(frozen=True)
class Corrections:
    """The found notes at `overruled` go, and the `edited` ones come. False if there are none."""

    overruled: tuple[NoteSpan, ...] = ()
    edited: tuple[EditedNote, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.overruled or self.edited)

    def between(self, start_s: float, stop_s: float) -> "Corrections":
        """Those of an excerpt, in its own time."""
        overruled = (_cut(span, start_s, stop_s) for span in self.overruled)
        edited = (
            EditedNote(
                replace(each.note, span=span),
                _cut(each.origin, start_s, stop_s) or span,
                each.is_named,
            )
            for each in self.edited
            if (span := _cut(each.note.span, start_s, stop_s))
        )
        return Corrections(tuple(filter(None, overruled)), tuple(edited))


class Corrected:
    """A `found` detection with `corrections`, which make `detection`.

    Each edit takes indices into the notes of `detection`, and returns the new corrections.
    """

    def __init__(self, found: Detection, corrections: Corrections) -> None:
        self.found, self.corrections = found, corrections
        self._notes = _resolve(found.notes, corrections)
        notes = tuple(each.note for each, _ in self._notes)
        self.detection = _with_notes(found, notes) if corrections else found

    def is_named(self, index: int) -> bool:
        """Whether the user has said who plays a note."""
        return self._notes[index][0].is_named

    def reassign(
        self,
        indices: Collection[int],
        instrument: str,
        part: int = 1,
        *,
        chances: Mapping[int, float] | None = None,
    ) -> Corrections:
        """Give notes to a player, who need not be in the line-up yet; by default, for certain."""
        confidences = [chances[index] if chances else 1.0 for index in sorted(set(indices))]
        return self._edit(
            indices,
            lambda notes: [
                EditedNote(DetectedNote(each.note.span, instrument, sure, part), each.origin, True)
                for each, sure in zip(notes, confidences, strict=True)
            ],
        )

    def delete(self, indices: Collection[int]) -> Corrections:
        """Take notes away."""
        return self._edit(indices, lambda notes: [])

    def transpose(self, indices: Collection[int], semitones: int) -> Corrections:
        """Move notes up or down; not at all if one would leave the range of pitches."""
        midis = [self.detection.notes[index].span.midi + semitones for index in indices]
        is_beyond = (m > HIGHEST_MIDI if semitones > 0 else m < LOWEST_MIDI for m in midis)
        if not semitones or any(is_beyond):
            return self.corrections
        ratio = 2 ** (semitones / 12)
        return self._edit(
            indices, lambda notes: [_moved(n, f0_hz=n.note.span.f0_hz * ratio) for n in notes]
        )

    def split(self, indices: Collection[int], time_s: float | None = None) -> Corrections:
        """Divide those of the notes that sound at a time, or without one each in its middle."""

        def cut_s(span: NoteSpan) -> float:
            return span.onset_s + span.duration_s / 2 if time_s is None else time_s

        spans = {index: self.detection.notes[index].span for index in indices}
        return self._edit(
            [i for i, span in spans.items() if can_split(span, cut_s(span))],
            lambda notes: [
                _moved(each, **{end: cut_s(each.note.span)})
                for each in notes
                for end in ("offset_s", "onset_s")
            ],
        )

    def merge(self, indices: Collection[int]) -> Corrections:
        """Make one note of several. It has the pitch and the player of the longest."""

        def merged(notes: Sequence[EditedNote]) -> list[EditedNote]:
            spans = [each.note.span for each in notes]
            longest = max(notes, key=lambda each: each.note.span.duration_s)
            onset_s, offset_s = min(s.onset_s for s in spans), max(s.offset_s for s in spans)
            return [_moved(longest, onset_s=onset_s, offset_s=offset_s)]

        return self._edit(indices, merged) if len(indices) > 1 else self.corrections

    def _edit(
        self, indices: Collection[int], change: Callable[[Sequence[EditedNote]], list[EditedNote]]
    ) -> Corrections:
        chosen = [self._notes[index] for index in sorted(set(indices))]
        overruled = [each.note.span for each, place in chosen if place is None]
        gone = {place for _, place in chosen}
        kept = [each for place, each in enumerate(self.corrections.edited) if place not in gone]
        return Corrections(
            (*self.corrections.overruled, *overruled),
            (*kept, *change([each for each, _ in chosen])),
        )


def can_split(span: NoteSpan, time_s: float) -> bool:
    """Whether a cut at this time leaves two notes."""
    return span.onset_s + SHORTEST_S <= time_s <= span.offset_s - SHORTEST_S


def as_solo(found: Detection, instrument: str, confidence: float) -> Detection:
    """All the notes of a detection, given to one player."""
    notes = tuple(DetectedNote(note.span, instrument, confidence) for note in found.notes)
    return replace(found, players=line_up(notes), notes=notes)


def line_up_between(detection: Detection, start_s: float, stop_s: float) -> tuple[Player, ...]:
    """Who has notes in a stretch, with their shares of it. Drums, which have none, are kept."""
    notes = [
        replace(note, span=span)
        for note in detection.notes
        if (span := _cut(note.span, start_s, stop_s))
    ]
    return (*line_up(notes), *(player for player in detection.players if not player.has_notes))


def _with_notes(found: Detection, notes: tuple[DetectedNote, ...]) -> Detection:
    """Drums stay in the line-up, as does a given player for whom no note was ever found."""
    named = {note.player for note in (*found.notes, *notes)}
    players = [*line_up(notes), *(each for each in found.players if each.name not in named)]
    players.sort(key=lambda player: -player.share)
    reason = None if players else found.reason or ALL_DELETED
    return replace(found, players=tuple(players), notes=notes, reason=reason)


class _Finder:
    """Looks for a note among those of a detection, which are ordered by onset."""

    def __init__(self, notes: Sequence[DetectedNote]) -> None:
        self._spans = [note.span for note in notes]
        self._exact = {span: index for index, span in enumerate(self._spans)}
        self._onsets_s = [span.onset_s for span in self._spans]
        self._longest_s = max((span.duration_s for span in self._spans), default=0.0)

    def like(self, span: NoteSpan) -> list[int]:
        """That very note, or else those at its pitch and time, the most overlapping first."""
        if span in self._exact:
            return [self._exact[span]]
        first = bisect_left(self._onsets_s, span.onset_s - self._longest_s)
        shared_s = {}
        for index in range(first, bisect_left(self._onsets_s, span.offset_s)):
            other = self._spans[index]
            both_s = min(span.offset_s, other.offset_s) - max(span.onset_s, other.onset_s)
            is_then = both_s >= _SAME_TIME * min(span.duration_s, other.duration_s)
            if is_then and abs(12 * log2(span.f0_hz / other.f0_hz)) < _SAME_PITCH:
                shared_s[index] = both_s
        return sorted(shared_s, key=lambda index: -shared_s[index])


def _resolve(
    found: Sequence[DetectedNote], corrections: Corrections
) -> list[tuple[EditedNote, int | None]]:
    """Every note by onset, with its place among the edited ones if it is one of them."""
    if not corrections:
        return [(EditedNote(note, note.span), None) for note in found]
    finder, overruled = _Finder(found), list(corrections.overruled)
    notes: list[tuple[EditedNote, int | None]] = []
    for place, each in enumerate(corrections.edited):
        origins = finder.like(each.origin)
        if not origins:
            # This detection may have the right pitch already, and must not double the note.
            overruled.append(each.note.span)
            origins = finder.like(each.note.span)
        follows = origins and not each.is_named
        note = replace(found[origins[0]], span=each.note.span) if follows else each.note
        notes.append((replace(each, note=note), place))
    cuts: dict[int, list[NoteSpan]] = {}
    for span in overruled:
        for index in finder.like(span):
            cuts.setdefault(index, []).append(span)
    for index, note in enumerate(found):
        left = (
            [replace(note, span=span) for span in _left_of(note.span, cuts[index])]
            if index in cuts
            else [note]
        )
        notes += [(EditedNote(each, each.span), None) for each in left]
    return sorted(notes, key=lambda pair: (pair[0].note.span.onset_s, pair[0].note.span.f0_hz))


def _left_of(span: NoteSpan, cuts: Iterable[NoteSpan]) -> list[NoteSpan]:
    pieces, start_s = [], span.onset_s
    for cut in sorted(cuts, key=lambda cut: cut.onset_s):
        pieces.append(replace(span, onset_s=start_s, offset_s=cut.onset_s))
        start_s = max(start_s, cut.offset_s)
    pieces.append(replace(span, onset_s=start_s))
    least_s = max(_LEAST_LEFT_S, _LEAST_LEFT * span.duration_s)
    return [piece for piece in pieces if piece.duration_s >= least_s]


def _moved(edited: EditedNote, **changes: float) -> EditedNote:
    return replace(edited, note=replace(edited.note, span=replace(edited.note.span, **changes)))


def _cut(span: NoteSpan, start_s: float, stop_s: float) -> NoteSpan | None:
    onset_s, offset_s = max(span.onset_s, start_s) - start_s, min(span.offset_s, stop_s) - start_s
    return replace(span, onset_s=onset_s, offset_s=offset_s) if offset_s > onset_s else None
