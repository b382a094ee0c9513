"""The tabs in the middle of the window."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QSizePolicy, QTabWidget, QWidget

from timbre_gui.widgets.layouts import stack

_GAP_PX = 8


class Page(QWidget):
    """A tab whose content is built when it is first wanted, to keep launch quick."""

    def __init__(self, build: Callable[[], QWidget], *, wide: bool, plays: bool) -> None:
        super().__init__()
        self.wide, self.plays = wide, plays
        self._build = build
        self._content: QWidget | None = None
        self.rows = stack(self)
        self.controls: QWidget | None = None

    def content(self) -> QWidget:
        if self._content is None:
            self._content = self._build()
            self.rows.addWidget(self._content, 1)
        return self._content


class Pages(QTabWidget):
    """The `controls` of the page in front stand beside the tabs, or below them if they must."""

    def __init__(self) -> None:
        super().__init__()
        # As a proxy for its bar it would be a second, misplaced stop for Tab.
        self.setFocusProxy(None)  # type: ignore[arg-type]
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._corner = QWidget()
        self._corner_rows = stack(self._corner)
        self.setCornerWidget(self._corner)
        self.currentChanged.connect(self._open)

    def page(self, title: str | None = None) -> Page:
        """By default, the one in front."""
        titles = [self.tabText(index) for index in range(self.count())]
        page = self.currentWidget() if title is None else self.widget(titles.index(title))
        assert isinstance(page, Page)
        return page

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place_controls()
        super().resizeEvent(event)

    def _pages(self) -> list[Page]:
        return [self.page(self.tabText(index)) for index in range(self.count())]

    def _open(self, index: int) -> None:
        if index >= 0:
            # A tab widget is as wide as its widest page, unless the hidden ones are ignored.
            policies = QSizePolicy.Policy
            for page in self._pages():
                policy = policies.Preferred if page is self.page() else policies.Ignored
                page.setSizePolicy(policy, policy)
            self._place_controls()
            self.page().content()

    def _place_controls(self) -> None:
        is_used = False
        for page in self._pages():
            if (controls := page.controls) is None:
                continue
            room_px = self.width() - self.tabBar().sizeHint().width() - _GAP_PX
            fits = page is self.page() and controls.sizeHint().width() <= room_px
            if controls.parent() is not (self._corner if fits else page):
                (self._corner_rows if fits else page.rows).insertWidget(0, controls)
                controls.show()
            is_used |= fits
        self._corner.setVisible(is_used)
