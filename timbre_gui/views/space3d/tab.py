"""The Space tab: the 3D view, the controls above it, and their ties to the session."""

import math
from typing import TYPE_CHECKING

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QSlider, QSplitter, QWidget

from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.model.identity import has_map, why_no_map
from timbre_gui.playback.subjects import instrument_subject
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.state.wording import capitalised
from timbre_gui.views.context import Context
from timbre_gui.views.space3d import sounds
from timbre_gui.views.space3d.geometry import MAP_FRAME
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets import theme
from timbre_gui.widgets.components import ComponentBoxes
from timbre_gui.widgets.controls import Segmented, make_action, tool_button
from timbre_gui.widgets.export import offer_export
from timbre_gui.widgets.layouts import bar, column, stack
from timbre_gui.widgets.text import label

if TYPE_CHECKING:
    from timbre_gui.views.space3d.drawing import DrawingMode

_SPACES = {
    "identity": ("Identity", "A map on which a sound lies at the instrument that it sounds like"),
    "spectrum": ("Spectrum", "The space of spectral shapes, in which traces are drawn and played"),
}
_FORMS = {
    "sst": (
        "Stages",
        "A pale ball where a note starts, tubes for its attack and release, and an\n"
        "ellipsoid for its sustain (segmental prototypes)",
    ),
    "gp": ("One tube", "One tube for the whole note (Gaussian-process prototypes)"),
}
_STEPS_PER_DOUBLING = 10
_VERDICT_WAIT_MS = 150  # A short sound is analysed by then, and sooner with nothing else to draw.


class SpaceTab(QWidget):
    """Either space, either form of prototype, and the width of the tubes.

    `controls` belong beside the tabs, and `switch`, `draw`, `display` and `reset` in the View menu.
    While traces are drawn, the tools stand above the view and the envelopes beside it.
    """

    drawing_changed = Signal(bool)

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session = context, (session := context.session)
        self.view = SpaceView(session, context.overlays)
        context.jobs.still_drawing.append(
            lambda: self.view.isVisible() and not self.view.is_current
        )
        self.view.instrument_clicked.connect(self._play)
        self.space = Segmented(_SPACES)
        self.space.chosen.connect(lambda view: session.set_space(view=view))
        self._components = ComponentBoxes(self, "across", "in depth", "up")
        self._components.chosen.connect(lambda chosen: session.set_space(components=chosen))
        self.axes = self._components.boxes
        self.library = QCheckBox("Library")
        self.library.setToolTip("Draw the library's sounds behind the instruments")
        self.library.clicked.connect(lambda shown: session.set_space(library=shown))
        self.form = Segmented(_FORMS)
        self.form.chosen.connect(lambda form: session.set_space(prototypes=form))
        self.tube_scale = QSlider(Qt.Orientation.Horizontal)
        self.tube_scale.setAccessibleName("Tube width")
        self.tube_scale.setRange(-2 * _STEPS_PER_DOUBLING, 2 * _STEPS_PER_DOUBLING)
        self.tube_scale.setMinimumWidth(32)
        self.tube_scale.setMaximumWidth(84)
        self.tube_scale.valueChanged.connect(self._scale_tubes)
        self.switch = make_action(
            self, "Switch Identity and Spectrum", self._switch, shortcut="Ctrl+I"
        )
        self.reset = make_action(
            self, "Reset View", self.view.reset_camera, shortcut="Ctrl+0", icon="fit"
        )
        self.draw = make_action(
            self, "Draw Traces in 3D", shortcut="Ctrl+D", icon="freehand", checkable=True,
            tip="Draw traces through Spectrum, with their envelopes beside it",
        )  # fmt: skip
        self.draw.setIconText("Draw")
        self.draw.toggled.connect(self._set_drawing)
        self.drawing: DrawingMode | None = None
        self.display = make_action(
            self, "Axes and Shapes", icon="sliders", checkable=True,
            tip="Choose the axes, and how instruments are drawn",
        )  # fmt: skip
        self.controls = bar(
            None, self.library, self.space, tool_button(self.draw, text=True),
            tool_button(self.display), tool_button(self.reset), role="corner",
        )  # fmt: skip
        options = bar(*self.axes, None, self.form, label("Width", role="muted"), self.tube_scale)
        options.hide()
        self.display.toggled.connect(options.setVisible)
        self._left = column(self.view)
        self._panes = QSplitter(childrenCollapsible=False, handleWidth=1)
        self._panes.addWidget(self._left)
        stack(self, options, self._panes, tall=self._panes)
        offer_export(self.view, "Timbre space", self.view.scene.table, vector=False)
        self._heard_dismissed = self._was_following = False
        session.model_changed.connect(self._rebuild)
        session.space_changed.connect(self._rebuild)
        session.library_changed.connect(self._show_controls)
        session.shown_changed.connect(self._shown_changed)
        session.selection_changed.connect(self._selection_changed)
        session.compared_changed.connect(self._selection_changed)
        session.sounds_changed.connect(self._allow_heard)
        session.sound_updated.connect(self._sound_updated)
        for signal in (
            session.focus_changed, session.region_changed, session.traces_changed,
            session.note_chosen, context.details.path_changed, context.comparer.changed,
            theme.notifier().changed,
        ):  # fmt: skip
            signal.connect(self._show_sound)
        context.transport.moved.connect(self._show_playhead)
        self._rebuild()

    def _set_drawing(self, drawing: bool) -> None:
        if drawing and self._session.on_map:
            self._session.set_space(view="spectrum")
        if self.drawing is None:
            from timbre_gui.views.space3d.drawing import DrawingMode

            self.drawing = DrawingMode(self._context, self.view, self._left, self._panes)
        self.drawing.set_on(drawing)
        self.drawing_changed.emit(drawing)
        self._show_sound()

    def _rebuild(self) -> None:
        if self._session.on_map:
            self.draw.setChecked(False)
        self.view.scene.shapes.follow_settings()
        self.view.scene.forget_sound()
        self._show_controls()
        self._show_sound()

    def _show_controls(self) -> None:
        session, settings = self._session, self._session.space
        self.space.set_current("identity" if session.on_map else "spectrum")
        identity = self.space.buttons["identity"]
        identity.setToolTip(capitalised(why_no_map(session.model) or _SPACES["identity"][1]))
        for control in (identity, self.switch):
            control.setEnabled(has_map(session.model))
        self._components.show_space(session.model.space, settings.components)
        for box in self.axes:
            box.setHidden(session.on_map)
        self.library.setVisible(bool(session.library))
        self.library.setChecked(settings.library)
        self.form.set_current(settings.prototypes)
        with QSignalBlocker(self.tube_scale):
            self.tube_scale.setValue(round(_STEPS_PER_DOUBLING * math.log2(settings.tube_scale)))

    def _switch(self) -> None:
        self._session.set_space(view="spectrum" if self._session.on_map else "identity")

    def _scale_tubes(self, step: int) -> None:
        self._session.set_space(tube_scale=2.0 ** (step / _STEPS_PER_DOUBLING))

    def _play(self, name: str) -> None:
        """The instrument of the note on show plays at that note's pitch, to be compared with it."""
        synth, note = self._context.synth, self.view.scene.shapes.note
        synth.choose(instrument_subject(self._session.model, name))
        if note and note[0] == name:
            synth.set_tone(midi=min(max(note[1], LOWEST_MIDI), HIGHEST_MIDI))
        synth.play()

    def _shown_changed(self) -> None:
        self._heard_dismissed = True
        self._show_sound()

    def _allow_heard(self) -> None:
        self._heard_dismissed = False

    def _selection_changed(self) -> None:
        self._allow_heard()
        self.view.scene.forget_sound()

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected:
            self._show_sound()

    def _show_sound(self) -> None:
        context, session, scene = self._context, self._session, self.view.scene
        shapes, name = scene.shapes, context.details.instrument
        frame = MAP_FRAME if session.on_map else shapes.frame
        self.tube_scale.setToolTip(
            "Width follows how much an instrument's notes vary. Tubes now reach\n"
            f"{frame.tube_sigmas * shapes.scale:.2f} standard deviations from their centre, "
            f"and ellipsoids {frame.ellipsoid_sigmas * shapes.scale:.2f}."
        )
        shapes.heard = () if self._heard_dismissed else sounds.heard(context)
        is_drawn = name in session.shown or not self._heard_dismissed
        # Traces snap to an instrument's whole range, so that is what is drawn beside them.
        focus = session.focus if is_drawn and not self.view.drawing else None
        shapes.note = (name, focus.note.span.midi) if name and focus else None
        scene.tracks, scene.cloud = sounds.tracks(context), sounds.cloud(context)
        self.view.show_caption("" if self.view.drawing else sounds.caption(context))
        is_awaited = session.selected is not None and session.selected.awaits_verdict
        self.view.reframe(wait_ms=_VERDICT_WAIT_MS if is_awaited else 0)
        self.view.show_playhead(context.transport.marker_s)

    def _show_playhead(self) -> None:
        time_s = self._context.transport.marker_s
        was_following, self._was_following = self._was_following, time_s is not None
        if self._session.compared and was_following != self._was_following:
            self._show_sound()
        self.view.show_playhead(time_s)
