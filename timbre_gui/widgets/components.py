"""How every view names the components of the space, and lets the user choose among them."""

from collections.abc import Sequence
from functools import lru_cache, partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QComboBox, QStyle, QStyleOptionComboBox, QStylePainter

from engine.space.axes import AxisWords, describe_axis
from engine.space.basis import Space
from timbre_gui.state.wording import percent

_FRAME_PX = 32


@lru_cache(maxsize=1)
def axis_words(space: Space) -> list[AxisWords]:
    """What each component does, in a musician's words."""
    return [describe_axis(space, component) for component in range(space.dimensions)]


def axis_titles(space: Space, component: int, *, backwards: bool = False) -> list[str]:
    """An axis's title, from the fullest to the shortest; "" if the space lacks the component."""
    if component >= space.dimensions:
        return [""]
    words, brief = axis_words(space)[component], _brief_name(space, component)
    first, last = (words.high, words.low) if backwards else (words.low, words.high)
    name = f"Component {brief}"
    return [f"{first}  ←  {name}  →  {last}", f"{first} ← {brief} → {last}", name, brief]


def _brief_name(space: Space, component: int) -> str:
    return f"{component + 1} · {percent(space.explained_variance[component])}"


class _Box(QComboBox):
    """Closed, it words its component as fully as there is room for."""

    def paintEvent(self, event: QPaintEvent) -> None:
        option, brief = QStyleOptionComboBox(), self.currentText()
        self.initStyleOption(option)
        wordings = [f"Component {brief}", brief, brief.partition(" ")[0]] if brief else ["None"]
        width_px, room_px = self.fontMetrics().horizontalAdvance, self.width() - _FRAME_PX
        option.currentText = next((w for w in wordings if width_px(w) <= room_px), wordings[-1])
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


class ComponentBoxes(QObject):
    """A box for each axis. Choosing a component that another axis has swaps the two."""

    chosen = Signal(object)

    def __init__(self, parent: QObject, *ways: str) -> None:
        super().__init__(parent)
        self.components = tuple(range(len(ways)))
        self.boxes = [_Box(placeholderText="None", maxVisibleItems=16) for _ in ways]
        self._space: Space | None = None
        for axis, (box, way) in enumerate(zip(self.boxes, ways, strict=True)):
            box.setAccessibleName(f"Component {way}")
            box.setToolTip(f"The component drawn {way}, and its share of the variance")
            box.setMinimumWidth(48)
            box.activated.connect(partial(self._choose, axis))

    def show_space(self, space: Space, components: Sequence[int] | None = None) -> None:
        """List a space's components. By default the choice stays, if the space allows."""
        if components is not None:
            self.components = tuple(components)
        elif max(self.components) >= space.dimensions:
            self.components = tuple(range(len(self.boxes)))
        for box in self.boxes if space is not self._space else ():
            box.clear()
            for index, ends in enumerate(axis_words(space)):
                box.addItem(_brief_name(space, index))
                tip = f"From {ends.low} to {ends.high}: {ends.effect}"
                box.setItemData(index, tip, Qt.ItemDataRole.ToolTipRole)
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
        self._space = space
        self._show_choice()

    def _choose(self, axis: int, component: int) -> None:
        swapped = [self.components[axis] if each == component else each for each in self.components]
        swapped[axis] = component
        self.components = tuple(swapped)
        self._show_choice()
        self.chosen.emit(self.components)

    def _show_choice(self) -> None:
        for box, component in zip(self.boxes, self.components, strict=True):
            box.setCurrentIndex(component)
