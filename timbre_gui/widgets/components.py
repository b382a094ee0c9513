"""How every view names the components of the space, and lets the user choose among them."""

from collections.abc import Sequence
from functools import lru_cache, partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QComboBox

from engine.space.axes import AxisWords, describe_axis
from engine.space.basis import Space
from timbre_gui.state.wording import capitalised, percent


@lru_cache(maxsize=1)
def axis_words(space: Space) -> list[AxisWords]:
    """What each component does, in a musician's words."""
    return [describe_axis(space, component) for component in range(space.dimensions)]


def axis_titles(space: Space, component: int, *, backwards: bool = False) -> list[str]:
    """An axis's title, from the fullest to the shortest; "" if the space lacks the component."""
    if component >= space.dimensions:
        return [""]
    words = axis_words(space)[component]
    first, last = (words.high, words.low) if backwards else (words.low, words.high)
    return [f"{first}  ←→  {last}", f"→ {last}"]


class ComponentBoxes(QObject):
    """A box for each axis. Choosing a component that another axis has swaps the two."""

    chosen = Signal(object)

    def __init__(self, parent: QObject, *ways: str) -> None:
        super().__init__(parent)
        self.components = tuple(range(len(ways)))
        self.boxes = [QComboBox(placeholderText="None", maxVisibleItems=16) for _ in ways]
        self._space: Space | None = None
        for axis, (box, way) in enumerate(zip(self.boxes, ways, strict=True)):
            box.setAccessibleName(f"Quality shown {way}")
            box.setToolTip(f"The quality that is shown {way}")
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
                box.addItem(f"{index + 1}. {capitalised(ends.low)} – {ends.high}")
                share = percent(space.explained_variance[index])
                tip = f"{ends.effect}\nPrincipal component {index + 1}: {share} of the variance"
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
