"""The 3D view as a widget: keeps the picture fresh, and answers the mouse and the keys."""

import time
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from PySide6.QtCore import (
    QEasingCurve,
    QEvent,
    QPointF,
    QRectF,
    QSignalBlocker,
    Qt,
    QTimer,
    QVariantAnimation,
    Signal,
)
from PySide6.QtGui import (
    QColor,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)

from engine.core.arrays import Array
from timbre_gui.state.camera import MAP_CAMERA, Camera
from timbre_gui.state.overlays import Comet, Overlays
from timbre_gui.state.session import Session
from timbre_gui.views.space3d import marks
from timbre_gui.views.space3d.geometry import Viewport
from timbre_gui.views.space3d.pointing import Target, target_at
from timbre_gui.views.space3d.scene import Scene
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import Canvas, draw_card, rounded, varied, write

NO_OPENGL = "OpenGL is not available, so the shapes are drawn flat. Everything else works."
_HINT = "Drag to turn · Shift-drag to move · scroll to zoom · double-click to reset"
_DEGREES_PER_PIXEL = 0.35
_CLICK_PX = 4
_WRAPPED = int(Qt.TextFlag.TextWordWrap)
_QUICK_FRAME_S = 0.022
_SETTLE_MS = 160
_PAUSE_MS = 3  # between steps; with none, Qt would run one before the painting that is due
_MOST_STEPS = 3  # for one picture, however often the scene changes meanwhile
_GLIDE_MS, _SWITCH_MS = 260, 750
_ARROWS = {
    Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1),
}  # fmt: skip


class Drawing(Protocol):
    """What the view shows while traces are drawn in it."""

    hint: str

    @property
    def is_drafting(self) -> bool: ...

    def paint(self, painter: QPainter) -> None: ...


class SpaceView(Canvas):
    """Where a smooth picture takes too long, it draws drafts while things move."""

    instrument_clicked = Signal(str)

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
        self.drawing: Drawing | None = None
        self._pointed: set[str] = set()
        self.card: list[str] = []
        self._target = Target()
        self.caption = ""
        self._playhead_s: float | None = None
        self._from_share = self._to_share = self.scene.share
        self._box = self._from_box = self._to_box = self.scene.box()
        self._still: QImage | None = None
        self._smooth_frame_s = 0.0
        self._pressed_at: QPointF | None = None
        self._pointer = QPointF()
        self._dragging = False
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self._settled)
        self._next_turn = QTimer(self, singleShot=True, timerType=Qt.TimerType.PreciseTimer)
        self._next_turn.timeout.connect(self._take_step)
        self._steps = 0
        self._is_draft = self._wants_smooth = False
        self._glide = QVariantAnimation(self, startValue=0.0, endValue=1.0)
        self._glide.valueChanged.connect(self._glide_to)
        session.camera_changed.connect(self.refresh)
        overlays.changed.connect(self._overlay_changed)

    def viewport(self) -> Viewport:
        """The mapping from the scene to this widget's pixels."""
        (start, end), share = self._session.cameras, self.scene.share
        return Viewport(self._box, start.towards(end, share), self.width(), self.height(), share)

    def reset_camera(self) -> None:
        """Go back to the first viewpoint of the space on show."""
        self._session.set_camera(self._first_camera())

    def show_caption(self, text: str) -> None:
        """Say something about the picture, above it."""
        self.caption = text
        self.setAccessibleDescription(text)

    def refresh(self) -> None:
        self._still, self._steps = None, 0
        self.update()

    def reframe(self, *, wait_ms: int = 0) -> None:
        """The scene has changed: draw it, and glide to the space and the box that now fit it.

        A change that is about to be overtaken may `wait_ms` for the next.
        """
        share = float(self._session.on_map)
        if self.pinned not in {body.name for body in self.scene.shapes.bodies(share)}:
            self.pinned = None
        self._pointed.clear()
        box = self._to_box if self.drawing and self.drawing.is_drafting else self.scene.box()
        if not self.scene.shapes.places:  # There is no map to come from.
            self.scene.share = self._from_share = 0.0
        if self._target.scatter not in (None, self.scene.cloud, *self.scene.scatters()):
            self._hover(None)
        if share != self._to_share or not np.array_equal(box, self._to_box):
            self._glide.stop()
            self._from_box, self._to_box = self._box, box
            self._from_share, self._to_share = self.scene.share, share
            way, kinds = abs(share - self.scene.share), QEasingCurve.Type
            with QSignalBlocker(self._glide):
                self._glide.setDuration(max(round(way * _SWITCH_MS), _GLIDE_MS))
                self._glide.setEasingCurve(kinds.InOutCubic if way == 1 else kinds.OutCubic)
            if self.isVisible():
                self._glide.start()
            else:
                self._glide_to(1.0)
        self._refresh_in_steps(max(wait_ms, _PAUSE_MS))

    @property
    def is_current(self) -> bool:
        """Whether the picture, be it a draft, shows the scene as it is."""
        return self._still is not None and not self._steps

    @property
    def at_rest(self) -> bool:
        """Whether the final, smooth picture is on screen."""
        gliding = self._glide.state() == QVariantAnimation.State.Running
        return self.is_current and not self._is_draft and not gliding

    def point_at(self, names: Sequence[str]) -> None:
        """Single these out for as long as the pointer rests on them in the legend."""
        pointed = set(names) & {body.name for body in self.scene.bodies()}
        if pointed != self._pointed:
            self._pointed = pointed
            self.refresh()

    @property
    def bead(self) -> Array | None:
        """Where the selected sound's path is at the playhead, (1, 3); None outside its note."""
        time_s, selected = self._playhead_s, self._session.selected
        for track in self.scene.tracks:
            path = track.course.path
            is_on = time_s is not None and path.span.onset_s <= time_s <= path.span.offset_s
            if track.entry is selected and is_on and len(way := self.scene.way(track)):
                return np.array([[np.interp(time_s or 0.0, path.times_s, axis) for axis in way.T]])
        return None

    def show_playhead(self, time_s: float | None) -> None:
        """Move the bead."""
        if time_s != self._playhead_s:
            self._playhead_s = time_s
            self.update()

    def draw(self, painter: QPainter) -> None:
        self._draw_scene(painter, painter.device().devicePixelRatio(), smooth=True)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._still is None or not (self._steps or self.fits(self._still)):
            self._still, self._steps = self._draw_still(), 0
        with QPainter(self) as painter:
            if self.fits(self._still):
                painter.drawImage(0, 0, self._still)
            else:
                painter.drawImage(self.rect(), self._still)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self._draw_moving(painter)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if self._steps:  # The old picture is stretched meanwhile.
            self._refresh_in_steps()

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
        self.move_camera(
            step.x(), step.y(), pan=bool(shift or event.buttons() & Qt.MouseButton.MiddleButton)
        )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        clicked = self._pressed_at is not None and not self._dragging
        self._pressed_at, self._dragging = None, False
        self._hover(event.position())
        target = self._target
        if clicked and target.scatter is None:
            self.pinned = target.instrument
            self.refresh()
            if target.instrument:
                self.instrument_clicked.emit(target.instrument)
        elif clicked and target.scatter and target.scatter.on_click:
            target.scatter.on_click(target.index)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if self._target == Target():
            self.reset_camera()

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.pinch(1.0015 ** event.angleDelta().y(), event.position())

    def leaveEvent(self, event: QEvent) -> None:
        self._hover(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _ARROWS:
            pan = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self.move_camera(20 * _ARROWS[key][0], 20 * _ARROWS[key][1], pan=pan)
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.pinch(0.8 if key == Qt.Key.Key_Minus else 1.25, QRectF(self.rect()).center())
        elif key == Qt.Key.Key_Escape and self.pinned:
            self.pinned = None
            self.refresh()
        else:
            super().keyPressEvent(event)

    def move_camera(self, right_px: float, down_px: float, *, pan: bool) -> None:
        """Turn the scene, or `pan` it, as a drag of so many pixels does."""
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
        self.card = target.card(self._session.model)
        if self.card or target != before:
            self.update()
        shapes = Qt.CursorShape
        self.setCursor(shapes.OpenHandCursor if target == Target() else shapes.PointingHandCursor)

    def _overlay_changed(self, key: str) -> None:
        if isinstance(self._overlays.items.get(key), Comet):
            self.update()
        else:
            self.reframe()

    def _first_camera(self) -> Camera:
        return MAP_CAMERA if self._session.on_map else Camera()

    def _glide_to(self, done: float) -> None:
        self._box = self._from_box + done * (self._to_box - self._from_box)
        share = self._from_share + done * (self._to_share - self._from_share)
        self.scene.share = self._to_share if done == 1 else share
        # The places that suited one picture would hold the names back in the next.
        self.scene.labels.forget()
        self.refresh()

    def _settled(self) -> None:
        if self._is_draft:
            self._wants_smooth = True
            self._refresh_in_steps()

    def _refresh_in_steps(self, wait_ms: int = _PAUSE_MS) -> None:
        """The old picture stays meanwhile. Input and the other views get a turn between steps."""
        if not self.isVisible():
            self.refresh()
        elif not self._steps:
            self._steps = _MOST_STEPS
            self._next_turn.start(wait_ms)
        elif wait_ms < self._next_turn.remainingTime():
            self._next_turn.start(wait_ms)

    def _take_step(self) -> None:
        if not self._steps:
            return
        if self._steps > 1 and self._render_ahead():
            self._steps -= 1
            self._next_turn.start(_PAUSE_MS)
        else:
            self._still, self._steps = self._draw_still(), 0
            self.update()

    def _quality(self) -> tuple[float, bool]:
        """Pixels per logical pixel, and whether the next picture is smooth."""
        smooth = self._wants_smooth or self._smooth_frame_s < _QUICK_FRAME_S
        return self.devicePixelRatioF() if smooth else 1.0, smooth

    def _singled_out(self) -> set[str]:
        return self._pointed or ({self.pinned} if self.pinned else set())

    def _render_ahead(self) -> bool:
        """Render the bodies of the next picture; whether that was still to do."""
        scene, (ratio, smooth), names = self.scene, self._quality(), self._singled_out()
        renders = scene.lit_bodies.renders
        scene.render_bodies(
            scene.bodies(), self.viewport(), ratio=ratio, smooth=smooth, singled_out=names
        )
        return scene.lit_bodies.renders > renders

    def _draw_still(self) -> QImage:
        ratio, smooth = self._quality()
        self._is_draft, self._wants_smooth = not smooth, False
        lit = self.scene.lit_bodies
        started, renders = time.perf_counter(), lit.renders
        image, painter = self.layer()
        with painter:
            self._draw_scene(painter, ratio, smooth=smooth)
            colours = theme.palette()
            painter.setFont(varied(self.font(), step_px=-1))
            if not self.scene.lit:
                write(painter, self._hint_area(), NO_OPENGL, colours.warning)
            elif self._session.camera == self._first_camera() and not (
                self.caption or self.drawing
            ):
                write(painter, self._hint_area(), _HINT, colours.faint)
        if smooth:
            saved_s = lit.smooth_s if lit.renders == renders else 0.0
            self._smooth_frame_s = time.perf_counter() - started + saved_s
        self._settle.start()
        return image

    def _hint_area(self) -> QRectF:
        return QRectF(11, 4, self.width() - 22, 20)

    def _caption_area(self) -> QRectF:
        """Below the warning that there is no OpenGL, and else in the place of the hint."""
        area = self._hint_area().adjusted(0, 2, 0, 80).translated(0, 0 if self.scene.lit else 18)
        return QRectF(self.fontMetrics().boundingRect(area.toRect(), _WRAPPED, self.caption))

    def _draw_scene(self, painter: QPainter, ratio: float, *, smooth: bool) -> None:
        painter.setFont(self.font())
        self.scene.draw(
            painter,
            self.viewport(),
            ratio=ratio,
            smooth=smooth,
            singled_out=self._singled_out(),
            reserved=[self._hint_area(), self._caption_area()],
        )
        if self.caption:
            colours, area = theme.palette(), self._caption_area()
            rounded(painter, area.adjusted(-4, -2, 4, 2), theme.translucent(colours.canvas, 0.78))
            painter.setPen(QColor(colours.muted))
            painter.drawText(area.adjusted(0, 0, 2, 0), _WRAPPED, self.caption)

    def _draw_moving(self, painter: QPainter) -> None:
        viewport, scene = self.viewport(), self.scene
        if self.drawing and scene.share == 0:
            self.drawing.paint(painter)
            area = self._hint_area().translated(0, 0 if scene.lit else 18)
            write(painter, area, f"{self.drawing.hint} Ctrl-drag turns.", theme.palette().muted)
        for comet in self._overlays.items.values():
            if isinstance(comet, Comet) and len(
                tail := scene.coordinates(comet.points, comet.map_points)
            ):
                # Out of view, it waits at the edge instead of vanishing.
                pixels = np.clip(viewport.project(tail)[0], 0, (self.width(), self.height()))
                marks.draw_comet(painter, comet, pixels)
        if (bead := self.bead) is not None:
            marks.draw_bead(painter, viewport.project(bead)[0][0], theme.palette().accent)
        if (scatter := self._target.scatter) and len(dots := scene.dots(scatter)):
            pixel = viewport.project(dots[[self._target.index]])[0][0]
            marks.draw_ring(painter, pixel, scatter.size_px / 2 + 3)
        if self.card:
            draw_card(painter, self._pointer + QPointF(16, 16), self.card, QRectF(self.rect()))
