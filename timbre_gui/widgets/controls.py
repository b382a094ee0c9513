"""Small building blocks that keep the views alike."""

from collections.abc import Callable, Mapping

from PySide6.QtCore import QObject, QSize, Qt, Signal
from PySide6.QtGui import QAction, QKeySequence, QPainter, QPaintEvent, QUndoStack
from PySide6.QtWidgets import (
    QButtonGroup,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from timbre_gui.widgets import icons
from timbre_gui.widgets.text import label, literal, menu_text


def make_action(
    parent: QObject,
    text: str,
    on_trigger: Callable[[], object] | None = None,
    *,
    shortcut: str | QKeySequence.StandardKey | None = None,
    icon: str = "",
    tip: str = "",
    checkable: bool = False,
) -> QAction:
    """An action whose tooltip ends with its shortcut, as the platform writes it."""
    action = QAction(text, parent)
    action.setCheckable(checkable)
    # Else macOS moves any item named like "Settings", "About" or "Quit" to the application menu.
    action.setMenuRole(QAction.MenuRole.NoRole)
    if isinstance(shortcut, str):
        action.setShortcut(QKeySequence(shortcut))
    elif shortcut is not None:
        action.setShortcuts(shortcut)
    if icon:
        action.setIcon(icons.icon(icon))
        action.setIconVisibleInMenu(False)
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip((tip or action.toolTip()) + (f" ({keys})" if keys else ""))
    if on_trigger:
        action.triggered.connect(lambda _checked=False: on_trigger())
    return action


class _StepAction(QAction):
    """Undo or Redo. Qt's own would read a file name in the step's text as markup."""

    def __init__(self, parent: QObject, verb: str, keys: QKeySequence.StandardKey) -> None:
        super().__init__(parent)
        self.setIcon(icons.icon(verb.lower()))
        self.setIconVisibleInMenu(False)
        self.setIconText(verb)
        self.setShortcuts(keys)
        self.setMenuRole(QAction.MenuRole.NoRole)

    def name_step(self, step: str) -> None:
        text = f"{self.iconText()} {step}".strip()
        self.setText(menu_text(text if len(text) <= 60 else f"{text[:40]}…{text[-19:]}"))
        self.setToolTip(literal(text))
        self.setEnabled(bool(step))


def undo_actions(parent: QObject, history: QUndoStack) -> tuple[QAction, QAction]:
    """Undo and Redo with their keys, each naming its step."""
    undo = _StepAction(parent, "Undo", QKeySequence.StandardKey.Undo)
    redo = _StepAction(parent, "Redo", QKeySequence.StandardKey.Redo)
    undo.triggered.connect(history.undo)
    redo.triggered.connect(history.redo)
    history.undoTextChanged.connect(undo.name_step)
    history.redoTextChanged.connect(redo.name_step)
    undo.name_step(history.undoText())
    redo.name_step(history.redoText())
    return undo, redo


def tool_button(action: QAction, *, text: bool = False) -> QToolButton:
    """A flat button for `action`: its icon alone, or with `text` its name too."""
    button = QToolButton()
    button.setDefaultAction(action)
    button.setIconSize(QSize(16, 16))
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if text:
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    return button


def push_button(action: QAction, text: str = "", *, primary: bool = False) -> QPushButton:
    """A raised button that triggers `action`, under its name or under `text`."""
    button = QPushButton(text or action.text(), autoDefault=False)
    button.setProperty("role", "primary" if primary else "")
    button.setToolTip(action.toolTip())
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.clicked.connect(action.trigger)
    return button


class Segmented(QFrame):
    """A row of exclusive buttons. `choices` maps a key to its (text, tooltip)."""

    chosen = Signal(str)

    def __init__(self, choices: Mapping[str, tuple[str, str]]) -> None:
        super().__init__()
        self.setProperty("role", "segmented")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.setSpacing(0)
        group = QButtonGroup(self)
        self.buttons: dict[str, QToolButton] = {}
        for index, (key, (text, tip)) in enumerate(choices.items()):
            button = self.buttons[key] = QToolButton()
            button.setText(text)
            button.setToolTip(tip)
            button.setCheckable(True)
            button.setChecked(index == 0)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            group.addButton(button, index)
            layout.addWidget(button)
        group.idClicked.connect(self._clicked)

    @property
    def current(self) -> str:
        """The key of the chosen button."""
        return next(key for key, button in self.buttons.items() if button.isChecked())

    def set_current(self, key: str) -> None:
        """Show `key` as chosen, without emitting `chosen`."""
        self.buttons[key].setChecked(True)

    def _clicked(self, index: int) -> None:
        self.chosen.emit(list(self.buttons)[index])


class ElidedLabel(QLabel):
    """One line of plain text that shortens in the middle instead of widening its panel."""

    def __init__(self, role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def show_text(self, text: str) -> None:
        """Show `text` on one line, and whole in the tooltip."""
        self.setText(" ".join(text.splitlines()))
        self.setToolTip(literal(text) if text else "")

    def minimumSizeHint(self) -> QSize:
        return QSize(0, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideMiddle, area.width()
        )
        with QPainter(self) as painter:
            painter.drawText(area, int(self.alignment()), text)


class EmptyState(QWidget):
    """Stands where there is nothing to show yet, and says what to do. Add buttons with `add`."""

    def __init__(self, title: str, advice: str) -> None:
        super().__init__()
        self.title = label(title, role="subtitle", wrap=True)
        self.advice = label(advice, role="muted", wrap=True)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(20, 12, 20, 12)
        self._layout.setSpacing(8)
        self._layout.addStretch(1)
        for text in (self.title, self.advice):
            text.setAlignment(Qt.AlignmentFlag.AlignCenter)
            self._layout.addWidget(text)
        self._layout.addSpacing(4)
        self._layout.addStretch(1)

    def add(self, button: QWidget) -> None:
        """Put a widget below the advice."""
        place = self._layout.count() - 1
        self._layout.insertWidget(place, button, 0, Qt.AlignmentFlag.AlignHCenter)
