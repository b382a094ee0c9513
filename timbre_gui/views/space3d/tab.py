"""The Space tab: the 3D view, the controls above it, and their ties to the session."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from timbre_gui.playback.transport import Transport
from timbre_gui.state.camera import Camera
from timbre_gui.state.overlays import Overlays
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import SoundEntry
from timbre_gui.views.space3d.geometry import ELLIPSOID_SIGMAS, TUBE_SIGMAS
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets.components import ComponentBoxes
from timbre_gui.widgets.controls import Segmented, make_action, tool_button
from timbre_gui.widgets.export import offer_export
from timbre_gui.widgets.layouts import bar, stack
from timbre_gui.widgets.text import label

_FORMS = {
    "sst": (
        "Segments",
        "Segmental (SST) prototypes: a pale ball where a note starts, tubes for its\n"
        "attack and release, and an ellipsoid for its sustain",
    ),
    "gp": ("Curves", "Gaussian-process (GP) prototypes: one tube for the whole note"),
}
_STEPS_PER_DOUBLING = 10
_MOST_HEARD = 5


class SpaceTab(QWidget):
    """Any three components, either form of prototype, and the width of the tubes."""

    def __init__(self, session: Session, overlays: Overlays, transport: Transport) -> None:
        super().__init__()
        self._session, self._transport = session, transport
        self.view = SpaceView(session, overlays)
        self._components = ComponentBoxes(self, "across", "in depth", "up")
        self._components.chosen.connect(lambda chosen: session.set_space(components=chosen))
        self.axes = self._components.boxes
        self.form = Segmented(_FORMS)
        self.form.chosen.connect(lambda form: session.set_space(prototypes=form))
        self.tube_scale = QSlider(Qt.Orientation.Horizontal)
        self.tube_scale.setAccessibleName("Tube width")
        self.tube_scale.setRange(-2 * _STEPS_PER_DOUBLING, 2 * _STEPS_PER_DOUBLING)
        self.tube_scale.setMinimumWidth(40)
        self.tube_scale.setMaximumWidth(84)
        self.tube_scale.valueChanged.connect(self._scale_tubes)
        self.reset = make_action(
            self, "Reset View", lambda: session.set_camera(Camera()), shortcut="Ctrl+0", icon="fit"
        )
        controls = bar(
            label("Axes", role="muted"), *self.axes, None, self.form, None,
            label("Width", role="muted"), self.tube_scale, tool_button(self.reset),
        )  # fmt: skip
        stack(self, controls, self.view, tall=self.view)
        offer_export(self.view, "Timbre space", self.view.scene.table, vector=False)
        self._heard_dismissed = False
        session.model_changed.connect(self._rebuild)
        session.space_changed.connect(self._rebuild)
        session.shown_changed.connect(self._shown_changed)
        session.selection_changed.connect(self._selection_changed)
        session.sounds_changed.connect(self._allow_heard)
        session.focus_changed.connect(self._show_sound)
        session.sound_updated.connect(self._sound_updated)
        transport.moved.connect(self._show_playhead)
        self._rebuild()

    def _rebuild(self) -> None:
        self.view.scene.forget_shapes()
        settings = self._session.space
        self._components.show_space(self._session.model.space, settings.components)
        self.form.set_current(settings.prototypes)
        with QSignalBlocker(self.tube_scale):
            self.tube_scale.setValue(round(_STEPS_PER_DOUBLING * math.log2(settings.tube_scale)))
        self._show_sound()

    def _scale_tubes(self, step: int) -> None:
        self._session.set_space(tube_scale=2.0 ** (step / _STEPS_PER_DOUBLING))

    def _shown_changed(self) -> None:
        self._heard_dismissed = True
        self._show_sound()

    def _allow_heard(self) -> None:
        self._heard_dismissed = False

    def _selection_changed(self) -> None:
        self._allow_heard()
        self.view.scene.forget_sound()

    def _sound_updated(self, entry: SoundEntry) -> None:
        if entry is self._session.selected and self._heard() != self.view.scene.heard:
            self._show_sound()

    def _heard(self) -> tuple[str, ...]:
        entry = self._session.selected
        if entry is None or self._heard_dismissed:
            return ()
        if entry.is_ensemble:
            players = entry.detection.players if entry.detection else ()
            return tuple(player.instrument for player in players[:_MOST_HEARD])
        winner = entry.solo.verdict.instrument if entry.solo else None
        return (winner,) if winner else ()

    def _show_sound(self) -> None:
        scale = self.view.scene.scale
        self.tube_scale.setToolTip(
            "Width follows how much an instrument's notes vary. Tubes now reach\n"
            f"{TUBE_SIGMAS * scale:.2f} standard deviations from their centre, "
            f"and ellipsoids {ELLIPSOID_SIGMAS * scale:.2f}."
        )
        self.view.scene.heard = self._heard()
        self.view.reframe()
        self._show_playhead()

    def _show_playhead(self) -> None:
        self.view.show_playhead(self._transport.marker_s)
