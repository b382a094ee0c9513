"""Real input events, and ways of looking at what is drawn."""

import numpy as np
import soundfile
from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QColor, QDragEnterEvent, QDropEvent, QImage, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QMenu

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.live.playback import Mixer
from engine.synthesis.prototypes import synthesise_prototype
from timbre_gui.views.space3d.view import SpaceView

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def write(path, *pieces):
    soundfile.write(path, np.concatenate(pieces), RATE_HZ, format="WAV")
    return path


def drop(window, *items):
    """Drop paths or URLs as a file manager that proposes a move does; returns the event."""
    mime = QMimeData()
    mime.setUrls([i if isinstance(i, QUrl) else QUrl.fromLocalFile(str(i)) for i in items])
    actions = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction
    place, shift = window.rect().center(), Qt.KeyboardModifier.ShiftModifier
    try:
        enter = QDragEnterEvent(QPointF(place), actions, mime, LEFT, shift)
    except TypeError:  # Older Qt takes whole pixels, which newer Qt deprecates.
        enter = QDragEnterEvent(place, actions, mime, LEFT, shift)
    QApplication.sendEvent(window.windowHandle(), enter)
    if not enter.isAccepted():
        return None
    event = QDropEvent(QPointF(place), actions, mime, LEFT, shift)
    QApplication.sendEvent(window.windowHandle(), event)
    return event.dropAction()


def settle(qtbot, window):
    """Wait until no work is left and the 3D view has come to rest."""
    view = window.findChild(SpaceView)
    qtbot.wait(5)
    qtbot.waitUntil(
        lambda: window.jobs.idle and (view.at_rest or not view.isVisible()), timeout=15_000
    )


def open_sounds(qtbot, window, *paths):
    assert drop(window, *paths) is not None
    settle(qtbot, window)
    return window.session.sounds


def point(pixel):
    return QPoint(round(pixel[0]), round(pixel[1]))


def move(widget, place, buttons=Qt.MouseButton.NoButton, modifiers=NO_KEYS):
    event = QMouseEvent(
        QEvent.Type.MouseMove, QPointF(place), QPointF(widget.mapToGlobal(place)),
        Qt.MouseButton.NoButton, buttons, modifiers,
    )  # fmt: skip
    QApplication.sendEvent(widget, event)


def drag(widget, start, end, modifiers=NO_KEYS):
    QTest.mousePress(widget, LEFT, modifiers, start)
    for step in range(1, 5):
        move(widget, start + (end - start) * step / 4, LEFT, modifiers)
    QTest.mouseRelease(widget, LEFT, modifiers, end)


def scroll(widget, place, notches):
    event = QWheelEvent(
        QPointF(place), QPointF(widget.mapToGlobal(place)), QPoint(), QPoint(0, 120 * notches),
        Qt.MouseButton.NoButton, NO_KEYS, Qt.ScrollPhase.NoScrollPhase, False,
    )  # fmt: skip
    QApplication.sendEvent(widget, event)


def pixels(source):
    """RGB, (height, width, 3), of a widget or an image."""
    image = source if isinstance(source, QImage) else source.grab().toImage()
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    rows = np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)
    return rows[..., :3].astype(int)


def of_hue(rgb, colour):
    """Which pixels are a strong shade of `colour`, lit or not."""
    wanted = np.array(QColor(colour).getRgb()[:3], float)
    wanted -= wanted.mean()
    chroma = rgb - rgb.mean(axis=-1, keepdims=True)
    strength = np.linalg.norm(chroma, axis=-1)
    return (strength > 45) & (chroma @ wanted > 0.985 * strength * np.linalg.norm(wanted))


def item_in(menu, *texts):
    """The action at a path of titles, with each menu filled as if it had been opened."""
    for text in texts:
        menu.aboutToShow.emit()
        action = next(item for item in menu.actions() if item.text().startswith(text))
        # Not `action.menu()`, after which PySide 6.8 drops the menu along with the action.
        menu = next(
            (each for each in menu.findChildren(QMenu) if each.menuAction() is action), None
        )
    return action


def menu_item(window, title, *texts):
    return item_in(window.menu(title), *texts)


class User:
    def __init__(self, window, qtbot, monkeypatch):
        self.window, self.qtbot, self.heard = window, qtbot, []
        monkeypatch.setattr(
            window.loudspeaker, "play", lambda samples, **_: self.heard.append(samples)
        )

    def wait(self):
        self.qtbot.waitUntil(lambda: self.window.jobs.idle, timeout=15_000)
        QApplication.processEvents()

    def click(self, widget, position=None):
        QApplication.processEvents()
        assert widget.isVisible() and widget.isEnabled()
        self.qtbot.mouseClick(widget, LEFT, pos=position or widget.rect().center())
        self.wait()

    def click_cell(self, view, row, column=0):
        position = view.visualRect(view.model().index(row, column)).center()
        self.click(view.viewport(), position)
        return position

    def type_in_cell(self, view, row, column, text):
        self.qtbot.mouseDClick(view.viewport(), LEFT, pos=self.click_cell(view, row, column))
        editor = next(each for each in view.findChildren(QLineEdit) if each.isVisible())
        self.qtbot.keyClicks(editor, text)
        self.qtbot.keyClick(editor, Qt.Key.Key_Return)
        self.qtbot.waitUntil(lambda: view.state() != view.State.EditingState)
        self.wait()

    def drop(self, widget, *paths):
        QApplication.processEvents()
        assert drop(widget, *paths) == Qt.DropAction.CopyAction
        self.wait()

    def open_dialog(self, words, kind):
        next(a for a in self.window.menu("Model").actions() if words in a.text()).trigger()
        dialog = self.window.findChild(kind)
        with self.qtbot.waitExposed(dialog):
            pass
        return dialog

    def has_just_heard(self, path):
        played, recorded = self.heard[-1], read_audio(path).samples
        return np.corrcoef(played, recorded[-len(played) :])[0, 1] > 0.999


def cells(view, column=0):
    return [view.model().index(row, column).data() for row in range(view.count)]


class Speaker(Mixer):
    """Takes the place of the sound card: the test pulls the samples."""

    delay_s = 0.0

    def play(self, source):
        self.source = source

    def play_keys(self, keys):
        self.keys = keys

    def check(self):
        pass

    close = check


def colour_at(widget, pixel):
    return widget.grab().toImage().pixelColor(round(pixel[0]), round(pixel[1])).name()


def add_note(window, qtbot):
    samples = synthesise_prototype(window.session.model, "cello", midi=48, duration_s=1)
    window.session.add_audio("<b>=mine</b>", Audio(samples), origin="synthesised")
    qtbot.waitUntil(lambda: window.session.focus is not None, timeout=20_000)
