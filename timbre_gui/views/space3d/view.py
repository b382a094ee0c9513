"""The 3D view as a widget: keeps the picture fresh, and answers the mouse and the keys."""

import time
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QEasingCurve, QEvent, QPointF, QRectF, Qt, QTimer, QVariantAnimation
from PySide6.QtGui import QImage, QKeyEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent

from engine.core.arrays import Array
from timbre_gui.state.camera import Camera
from timbre_gui.state.overlays import Comet, Overlays
from timbre_gui.state.session import Session
from timbre_gui.views.space3d import marks
from timbre_gui.views.space3d.geometry import Viewport
from timbre_gui.views.space3d.pointing import Target, target_at
from timbre_gui.views.space3d.scene import Scene
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import Canvas, draw_card, varied, write

NO_OPENGL = "OpenGL is not available, so the shapes are drawn flat. Everything else works."
_HINT = "Drag to turn · Shift-drag to move · scroll to zoom · double-click to reset"
_DEGREES_PER_PIXEL = 0.35
_CLICK_PX = 4
_QUICK_FRAME_S = 0.022
_SETTLE_MS = 160
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1),
}  # fmt: skip


class SpaceView(Canvas):
    """Where a smooth picture takes too long, it draws drafts while things move."""

    def __init__(self, session: Session, overlays: Overlays) -> None:
        super().__init__()
        self.setAccessibleName("Timbre space")
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setMinimumSize(320, 150)
        self._session, self._overlays = session, overlays
        self.scene = Scene(session, overlays)
        self.pinned: str | None = None
        self._pointed: set[str] = set()
        self.card: list[str] = []
        self._target = Target()
        self.bead: Array | None = None
        self._box = self._from_box = self._to_box = self.scene.box()
        self._still: QImage | None = None
        self._smooth_frame_s = 0.0
        self._pressed_at: QPointF | None = None
        self._pointer = QPointF()
        self._dragging = False
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._settled)
        self._is_draft = self._wants_smooth = False
        self._glide = QVariantAnimation(self, startValue=0.0, endValue=1.0, duration=260)
        self._glide.setEasingCurve(QEasingCurve.Type.OutCubic)
        self._glide.valueChanged.connect(self._glide_to)
        session.camera_changed.connect(self.refresh)
        overlays.changed.connect(self._overlay_changed)

    def viewport(self) -> Viewport:
        """The mapping from the scene to this widget's pixels."""
        return Viewport(self._box, self._session.camera, self.width(), self.height())

    def refresh(self) -> None:
        self._still = None
        self.update()

    def reframe(self) -> None:
        """The scene has changed: draw it, and glide to the box that now fits it."""
        if self.pinned not in {body.name for body in self.scene.bodies()}:
            self.pinned = None
        self._pointed.clear()
        box = self.scene.box()
        if not np.array_equal(box, self._to_box):
            self._from_box, self._to_box = self._box, box
            self._glide.stop()
            if self.isVisible():
                self._glide.start()
            else:
                self._box = box
        self.refresh()

    @property
    def at_rest(self) -> bool:
        """Whether the final, smooth picture is on screen."""
        gliding = self._glide.state() == QVariantAnimation.State.Running
        return self._still is not None and not self._is_draft and not gliding

    def point_at(self, names: Sequence[str]) -> None:
        """Single these out for as long as the pointer rests on them in the legend."""
        pointed = set(names) & set(self._session.shown)
        if pointed != self._pointed:
            self._pointed = pointed
            self.refresh()

    def show_playhead(self, time_s: float | None) -> None:
        """Put the bead where the note on show is at `time_s`; outside the note there is none."""
        focus, bead = self._session.focus, None
        if focus and time_s is not None:
            path = focus.path
            if path.span.onset_s <= time_s <= path.span.offset_s:
                points = self.scene.coordinates(path.points)
                bead = np.array([[np.interp(time_s, path.times_s, axis) for axis in points.T]])
        if bead is not None or self.bead is not None:
            self.bead = bead
            self.update()

    def draw(self, painter: QPainter) -> None:
        self._draw_scene(painter, painter.device().devicePixelRatio(), smooth=True)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._still is None or not self.fits(self._still):
            self._still = self._draw_still()
        with QPainter(self) as painter:
            painter.drawImage(0, 0, self._still)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_moving(painter)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.RightButton:
            self._pressed_at = self._pointer = event.position()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step, self._pointer = event.position() - self._pointer, event.position()
        if self._pressed_at is None or not event.buttons():
            self._hover(self._pointer)
            return
        if not self._dragging:
            step = self._pointer - self._pressed_at
            if step.manhattanLength() <= _CLICK_PX:
                return
            self._dragging = True
            self._hover(None)
            self.setCursor(Qt.CursorShape.ClosedHandCursor)
        shift = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        self._move(
            step.x(), step.y(), pan=bool(shift or event.buttons() & Qt.MouseButton.MiddleButton)
        )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked = self._pressed_at is not None and not self._dragging
        self._pressed_at, self._dragging = None, False
        self._hover(event.position())
        target = self._target
        if clicked and target.scatter is None:
            self.pinned = None if target.instrument == self.pinned else target.instrument
            self._hover(event.position())
            self.refresh()
        elif clicked and target.scatter and target.scatter.on_click:
            target.scatter.on_click(target.index)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._session.set_camera(Camera())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.pinch(1.0015 ** event.angleDelta().y(), event.position())

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ARROWS:
            pan = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._move(20 * _ARROWS[key][0], 20 * _ARROWS[key][1], pan=pan)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.pinch(0.8 if key == Qt.Key.Key_Minus else 1.25, QRectF(self.rect()).center())
        elif key == Qt.Key.Key_Escape and self.pinned:
            self.pinned = None
            self.refresh()
        else:
            super().keyPressEvent(event)

    def _move(self, right_px: float, down_px: float, *, pan: bool) -> None:
        camera = self._session.camera
        if pan:
            scale = self.viewport().unit_px
            camera = camera.panned(-right_px / scale, down_px / scale)
        else:
            camera = camera.orbited(-right_px * _DEGREES_PER_PIXEL, down_px * _DEGREES_PER_PIXEL)
        self._session.set_camera(camera)

    def pinch(self, factor: float, about: QPointF) -> None:
        before, viewport = self._session.camera, self.viewport()
        after = before.zoomed(factor)
        shift = (1 - before.zoom / after.zoom) / viewport.unit_px
        offset = (about - QPointF(*viewport.origin)) * shift
        self._session.set_camera(after.panned(offset.x(), -offset.y()))

    def _hover(self, position: QPointF | None) -> None:
        before = self._target
        self._target = target = (
            Target() if position is None else target_at(self.scene, self.viewport(), position)
        )
        if target != before:
            if before.scatter and before.scatter.on_hover and target.scatter is not before.scatter:
                before.scatter.on_hover(None)
            if target.scatter and target.scatter.on_hover:
                target.scatter.on_hover(target.index)
        self.card = target.card(self._session.model, self.pinned)
        if self.card or target != before:
            self.update()
        shapes = Qt.CursorShape
        self.setCursor(shapes.OpenHandCursor if target == Target() else shapes.PointingHandCursor)

    def _overlay_changed(self, key: str) -> None:
        if isinstance(self._overlays.items.get(key), Comet):
            self.update()
        else:
            self.reframe()

    def _glide_to(self, share: float) -> None:
        self._box = self._from_box + share * (self._to_box - self._from_box)
        self.refresh()

    def _settled(self) -> None:
        if self._is_draft:
            self._wants_smooth = True
            self.refresh()

    def _draw_still(self) -> QImage:
        smooth = self._wants_smooth or self._smooth_frame_s < _QUICK_FRAME_S
        self._is_draft, self._wants_smooth = not smooth, False
        started = time.perf_counter()
        image, painter = self.layer()
        with painter:
            self._draw_scene(painter, self.devicePixelRatioF() if smooth else 1.0, smooth=smooth)
            colours = theme.palette()
            painter.setFont(varied(self.font(), step_px=-1))
            if not self.scene.lit:
                write(painter, self._hint_area(), NO_OPENGL, colours.warning)
            elif self._session.camera == Camera():
                write(painter, self._hint_area(), _HINT, colours.faint)
        if smooth:
            self._smooth_frame_s = time.perf_counter() - started
        self._settle.start()
        return image

    def _hint_area(self) -> QRectF:
        return QRectF(11, 4, self.width() - 22, 20)

    def _draw_scene(self, painter: QPainter, ratio: float, *, smooth: bool) -> None:
        painter.setFont(self.font())
        self.scene.draw(
            painter,
            self.viewport(),
            ratio=ratio,
            smooth=smooth,
            singled_out=self._pointed or ({self.pinned} if self.pinned else ()),
            reserved=[self._hint_area()],
        )

    def _draw_moving(self, painter: QPainter) -> None:
        viewport, coordinates = self.viewport(), self.scene.coordinates
        for comet in self._overlays.items.values():
            if isinstance(comet, Comet) and len(comet.points):
                marks.draw_comet(painter, comet, viewport.project(coordinates(comet.points))[0])
        if self.bead is not None:
            marks.draw_bead(painter, viewport.project(self.bead)[0][0], theme.palette().accent)
        if scatter := self._target.scatter:
            pixel = viewport.project(coordinates(scatter.points[[self._target.index]]))[0][0]
            marks.draw_ring(painter, pixel, scatter.size_px / 2 + 3)
        if self.card:
            draw_card(painter, self._pointer + QPointF(16, 16), self.card, QRectF(self.rect()))
