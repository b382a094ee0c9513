"""The few arrangements that every view is built from."""

from functools import cmp_to_key

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QSplitter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

_BAR_MARGINS = {
    "header": (11, 2, 6, 2),
    "chip": (2, 1, 2, 1),
    "corner": (0, 2, 6, 2),
    "field": (8, 4, 8, 8),
}


class _Bar(QFrame):
    """Where there is no room for its buttons' names, it shows their icons alone."""

    def __init__(self, named: list[QToolButton]) -> None:
        super().__init__()
        self._named = named
        self._folded_below_px = 0

    def minimumSizeHint(self) -> QSize:
        names = "" if self._folded_below_px else " ".join(each.text() for each in self._named)
        return super().minimumSizeHint() - QSize(self.fontMetrics().horizontalAdvance(names), 0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        needed_px = self._folded_below_px or super().minimumSizeHint().width()
        folded, styles = self.width() < needed_px, Qt.ToolButtonStyle
        self._folded_below_px = needed_px if folded else 0
        for button in self._named:
            button.setToolButtonStyle(
                styles.ToolButtonIconOnly if folded else styles.ToolButtonTextBesideIcon
            )


def bar(*items: QWidget | None, role: str = "bar", wide: QWidget | None = None) -> QFrame:
    """A strip of controls. The spare width goes to the item `wide`, and to each None."""
    named = [
        item
        for item in items
        if isinstance(item, QToolButton)
        and item.toolButtonStyle() == Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        and not item.icon().isNull()
    ]
    frame = _Bar(named) if named else QFrame()
    frame.setProperty("role", role)
    layout = QHBoxLayout(frame)
    layout.setContentsMargins(*_BAR_MARGINS.get(role, (10, 4, 8, 4)))
    layout.setSpacing(2 if role in _BAR_MARGINS else 6)
    for item in items:
        if item is None:
            layout.addStretch(1)
        else:
            layout.addWidget(item, int(item is wide))
    return frame


def stack(owner: QWidget, *items: QWidget, tall: QWidget | None = None) -> QVBoxLayout:
    """Fill `owner` from the top, without gaps. The spare height goes to the item `tall`."""
    layout = QVBoxLayout(owner)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for item in items:
        layout.addWidget(item, int(item is tall))
    return layout


def column(*items: QWidget, tall: QWidget | None = None, role: str = "") -> QFrame:
    """A `stack` in a frame of its own; by default the last item is the tall one."""
    frame = QFrame()
    frame.setProperty("role", role)
    stack(frame, *items, tall=tall or items[-1])
    return frame


def side_by_side(left: QWidget, right: QWidget, shares: tuple[int, int]) -> QSplitter:
    """Two panes with a handle between them; `shares` are their first widths, in per cent."""
    splitter = QSplitter(childrenCollapsible=False, handleWidth=1)
    splitter.addWidget(left)
    splitter.addWidget(right)
    # Sizes below a pane's minimum would be raised to it before they are scaled to fit.
    splitter.setSizes([100 * share for share in shares])
    return splitter


def scrolling(content: QWidget, *, sideways: bool = False) -> QScrollArea:
    """`content` on the panel colour, with scroll bars when it is too large."""
    area = QScrollArea(widgetResizable=True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    if not sideways:
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setProperty("role", "panel")
    area.setWidget(content)
    return area


def fit_on_screen(dialog: QWidget, width: int, height: int) -> None:
    """Resize a dialog, but leave room on its screen for the title bar."""
    dialog.resize(QSize(width, height).boundedTo(dialog.screen().availableSize() * 0.92))


def tab_stops(parent: QWidget) -> list[QWidget]:
    """The visible widgets inside `parent` that Tab stops at, in reading order."""

    def compare(first: QWidget, second: QWidget) -> int:
        one, other = first.geometry(), second.geometry()
        in_one_row = one.top() <= other.bottom() and other.top() <= one.bottom()
        return one.left() - other.left() if in_one_row else one.top() - other.top()

    # Not by `nextInFocusChain`: PySide 6.8 makes each widget the owner of the next, and takes
    # them all for deleted once one of them is.
    children = parent.findChildren(QWidget, options=Qt.FindChildOption.FindDirectChildrenOnly)
    on_show = [child for child in children if child.isVisible() and not child.isWindow()]
    stops = []
    for child in sorted(on_show, key=cmp_to_key(compare)):
        if child.focusPolicy().value & Qt.FocusPolicy.TabFocus.value and not child.focusProxy():
            stops.append(child)
        stops += tab_stops(child)
    return stops
