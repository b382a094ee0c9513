"""The envelopes on show: one summary for each instrument or register, and the selected note's."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtGui import QColor

from engine.core.arrays import Array
from engine.core.tuning import midi_to_hz, note_name
from engine.model.types import Model
from engine.space.prototypes import Surface, cloud_profile, curve_surface
from engine.space.spectra import sketch_note
from engine.space.types import Prototype
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Focus
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets import theme

_NOTE_STEPS = 64


@dataclass(frozen=True, eq=False)
class EnvelopeSummary:
    """An envelope over time (`surface`) and the profile of its sustain, (grid,) with variance.

    Levels are in dB below the note's peak; NaN marks bands without partials. The selected
    note has no `instrument`, and its surface no variance. `register` counts from 1; 0 is all.
    """

    name: str
    pitches: str
    surface: Surface
    profile_db: Array
    profile_variance_db2: Array
    instrument: str | None = None
    register: int = 0
    midi: int = 60

    @property
    def title(self) -> str:
        """The name, with the pitches if it is one register's."""
        return f"{self.name} {self.pitches}" if self.register else self.name

    @property
    def colour(self) -> QColor:
        """The instrument's colour, or that of the user's sound."""
        if self.instrument is None:
            return QColor(theme.palette().sound)
        return theme.instrument_colour(self.instrument)

    @property
    def ink(self) -> QColor:
        """The colour, with enough contrast for small text."""
        return theme.instrument_ink(self.instrument) if self.instrument else self.colour


def make_summaries(session: Session, registers: str, midi: int) -> list[EnvelopeSummary]:
    """`registers` is "whole", "each", or "pitch" for the one that holds `midi`."""
    model, summaries = session.model, []
    if session.focus and session.selected:
        summaries.append(_note_summary(session, session.focus, session.selected.name))
    for name in session.shown:
        prototypes = model.prototypes[name]
        if registers == "whole" or not prototypes.registers:
            summaries.append(_prototype_summary(model, name, prototypes.whole, 0))
            continue
        for number, register in enumerate(prototypes.registers, 1):
            if registers == "each" or register is prototypes.at(midi):
                summaries.append(_prototype_summary(model, name, register, number))
    return summaries


def _prototype_summary(
    model: Model, name: str, prototype: Prototype, register: int
) -> EnvelopeSummary:
    summary = EnvelopeSummary(
        capitalised(name),
        f"{note_name(prototype.low_midi)}–{note_name(prototype.high_midi)}",
        curve_surface(model.space, prototype.curve),
        *cloud_profile(model.space, prototype.sustain),
        instrument=name,
        register=register,
        midi=prototype.typical_midi,
    )
    return _above(model, summary, prototype.low_midi)


def _above(model: Model, summary: EnvelopeSummary, lowest_midi: int) -> EnvelopeSummary:
    """Below its lowest fundamental an envelope only repeats that level: nothing sounds there."""
    if model.settings.representation == "partials":
        return summary
    grid_hz = model.space.grid_hz
    first = np.searchsorted(grid_hz, midi_to_hz(lowest_midi)) - 1
    blank = np.where(np.arange(len(grid_hz)) < first, np.nan, 0)
    mean_db, variance_db2 = summary.surface.mean_db + blank, summary.surface.variance_db2 + blank
    surface = replace(summary.surface, mean_db=mean_db, variance_db2=variance_db2)
    return replace(summary, surface=surface, profile_db=summary.profile_db + blank)


def _note_summary(session: Session, focus: Focus, name: str) -> EnvelopeSummary:
    space = session.model.space
    sketch = sketch_note(
        focus.note, audio=session.audio if space.settings.representation == "mfcc" else None
    )
    envelopes_db = space.envelopes(sketch.spectra)
    held_db = envelopes_db[sketch.attack_end : sketch.release_start + 1]
    frames_s = sketch.spectra.times_s - sketch.spectra.times_s[0]
    times_s = np.linspace(0, frames_s[-1], _NOTE_STEPS)
    mean_db = np.stack([np.interp(times_s, frames_s, band) for band in envelopes_db.T], axis=1)
    surface = Surface(times_s, space.grid_hz, mean_db, np.full_like(mean_db, np.nan))
    midi = focus.note.span.midi
    summary = EnvelopeSummary(
        name, note_name(midi), surface, held_db.mean(0), held_db.var(0), midi=midi
    )
    return _above(session.model, summary, midi)
