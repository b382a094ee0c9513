"""What the 3D view shows of the user's sounds: paths, the cloud of notes, and a caption."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtGui import QColor

from engine.core.arrays import Array
from engine.core.tuning import note_name
from engine.model.identity import why_no_map
from timbre_gui.state.overlays import Scatter
from timbre_gui.state.sounds import Course, SoundEntry
from timbre_gui.state.wording import capitalised, clock, percent
from timbre_gui.views.context import Context
from timbre_gui.widgets import theme

_MOST_HEARD = 5
_OUTSIDE_REGION = 0.3  # of a note's colour, against the background
_ENSEMBLE = "The map does not part an ensemble: a note is placed with all that sounds beside it."
_TRACES = "Traces are drawn in Spectrum."


@dataclass(frozen=True, eq=False)
class Track:
    """One sound's path. `place` is where all its notes together lie in Identity."""

    entry: SoundEntry
    label: str
    colour: QColor
    course: Course
    place: Array | None


def tracks(context: Context) -> list[Track]:
    """The selected sound's, or one for each compared sound.

    A compared sound leaves its matched note for the note on show once the user moves in it.
    """
    session, course = context.session, context.details.course
    is_following = session.chosen_note is not None or context.transport.marker_s is not None
    found = []
    for side in context.comparer.sides:
        if side.entry.is_live:  # The comet is its path.
            continue
        own = course if side.entry is session.selected and is_following else None
        if shown := own or (side.measured and side.measured.course):
            colour = theme.compared_colour(side.number)
            label = f"{side.letter} · {side.entry.name}"
            found.append(Track(side.entry, label, colour, shown, _place(context, side.entry)))
    entry, focus = session.selected, session.focus
    if entry and course and not entry.is_live and all(track.entry is not entry for track in found):
        label = entry.name
        if focus and len(entry.notes.spans) > 1:
            label = f"Note {focus.index + 1} · {note_name(focus.note.span.midi)}"
        colour = QColor(theme.palette().sound)
        found.append(Track(entry, label, colour, course, _place(context, entry)))
    return found


def _place(context: Context, entry: SoundEntry) -> Array | None:
    solo = entry.solo
    if entry is context.session.selected and (region := context.details.region.value):
        solo = region.solo
    several = solo and len(solo.spans) > 1 and not entry.is_ensemble
    return solo.placement.place if several and solo and solo.placement else None


def cloud(context: Context) -> Scatter | None:
    """A point for each note of the selected sound. A click shows that note."""
    session, colours = context.session, theme.palette()
    entry = session.selected
    if entry is None or len((notes := entry.notes).spans) < 2 or session.compared:
        return None
    own = theme.player_colours(notes.line_up)
    names, owners = notes.players
    inks = [
        own.get(name) or theme.instrument_colour(name)
        if name and name != notes.overall
        else QColor(colours.sound)
        for name in names
    ]
    rgb = np.array([ink.getRgbF() for ink in inks])[owners, :3]
    if session.region:
        outside, ground = notes.seconds_in(session.region) == 0, QColor(colours.canvas).getRgbF()
        rgb[outside] += (1 - _OUTSIDE_REGION) * (np.array(ground)[:3] - rgb[outside])

    def describe(index: int) -> str:
        span, ranking = notes.spans[index], notes.rankings[index]
        verdict = f" · {ranking[0][0]} {percent(ranking[0][1])}" if ranking else ""
        return f"Note {index + 1} · {note_name(span.midi)}\nAt {clock(span.onset_s)}{verdict}"

    def choose(index: int) -> None:
        context.transport.seek(notes.spans[index].onset_s)
        session.choose_note(index)

    centres = context.details.cloud.value
    return Scatter(
        np.empty((0, 3)) if centres is None or len(centres) != len(rgb) else centres,
        rgb,
        size_px=float(np.clip(40 / len(rgb) ** 0.4, 3.0, 5.0)),
        describe=describe,
        on_click=None if entry.is_live else choose,
        map_points=entry.map_points,
    )


def heard(context: Context) -> tuple[str, ...]:
    """The instruments in the selected sounds, or in the region."""
    session, names = context.session, []
    alone = [session.selected] if session.selected else []
    for entry in [side.entry for side in context.comparer.sides] or alone:
        if entry.is_ensemble:
            players = entry.detection.players if entry.detection else ()
            names += [player.instrument for player in players[:_MOST_HEARD] if player.has_notes]
        elif entry.solo:
            region = context.details.region.value if entry is session.selected else None
            names.append((region.solo if region else entry.solo).verdict.instrument or "")
    return tuple(name for name in names if name in session.model.names)


def caption(context: Context) -> str:
    """Why the picture is not what one would expect, if it is not."""
    session, sentences = context.session, []
    if session.on_map:
        if session.selected and session.selected.is_ensemble and not session.is_live:
            return _ENSEMBLE
        return _TRACES if session.traces else ""
    if (far := context.details.far.value) and not session.compared:
        sentences.append(f"This note is {far}.")
    if session.space.view == "identity":
        sentences.append(f"Showing Spectrum: {why_no_map(session.model)}.")
    return " ".join(map(capitalised, sentences))
