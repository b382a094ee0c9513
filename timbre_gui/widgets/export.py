"""Saving any plot as PNG or SVG, and the numbers behind it as CSV."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QObject, QPoint, QRect, QRectF, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtWidgets import QGraphicsView, QMenu, QWidget

from engine.storage.csv_text import write_csv
from engine.storage.files import atomic_write
from timbre_gui.state.jobs import describe_failure
from timbre_gui.widgets import dialogs

_PNG_SCALE = 2  # image pixels per pixel of the widget
_FORMATS = {
    "png": ("Picture (PNG)…", dialogs.FileType("PNG picture", (".png",))),
    "svg": ("Drawing (SVG)…", dialogs.FileType("SVG drawing", (".svg",))),
    "csv": ("Numbers (CSV)…", dialogs.CSV),
}


@dataclass(frozen=True)
class Table:
    """The numbers behind a plot. Column names carry their unit: "frequency_hz", "level_db"."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


class Figure(QObject):
    """The export of one widget, which owns it."""

    def __init__(
        self, widget: QWidget, title: str, table: Callable[[], Table], *, vector: bool
    ) -> None:
        super().__init__(widget)
        self.title = title
        self.table = table
        self.formats = ("png", "svg", "csv") if vector else ("png", "csv")

    @property
    def widget(self) -> QWidget:
        """The plot that is exported."""
        widget = self.parent()
        assert isinstance(widget, QWidget)
        return widget

    def save(self, path: Path, kind: str) -> None:
        """Write one of `formats`, atomically."""
        if kind == "csv":
            table = self.table()
            write_csv(path, [table.columns, *table.rows])
            return
        content = self._png() if kind == "png" else self._svg()
        with atomic_write(path) as file:
            file.write(content)

    def fill_menu(self, menu: QMenu) -> None:
        """Add an item for each format, which asks where to save."""
        for kind in self.formats:
            menu.addAction(_FORMATS[kind][0], partial(self._ask_and_save, kind))

    def show_menu(self, position: QPoint) -> None:
        """Pop the formats up at a position in the widget."""
        menu = QMenu(self.widget)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Export as").setEnabled(False)
        self.fill_menu(menu)
        menu.popup(self.widget.mapToGlobal(position))

    def _ask_and_save(self, kind: str) -> None:
        name = f"{self.title}.{kind}"
        path = dialogs.ask_save_path(self.widget, f"Export {self.title}", name, _FORMATS[kind][1])
        if path:
            try:
                self.save(path, kind)
            except Exception as error:
                message = f"Not saved: {describe_failure(error)}"
                dialogs.tell(self.widget, message, error=True)
            else:
                dialogs.tell(self.widget, f"Saved {path.name}")

    def _paint(self, painter: QPainter) -> None:
        widget = self.widget
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        if isinstance(widget, QGraphicsView):
            painter.fillRect(widget.rect(), widget.backgroundBrush())
            widget.render(painter, QRectF(widget.viewport().rect()), widget.viewport().rect())
        elif draw := getattr(widget, "draw", None):
            draw(painter)
        else:
            widget.render(painter, QPoint())
        painter.end()

    def _png(self) -> bytes:
        image = QImage(self.widget.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
        image.setDevicePixelRatio(_PNG_SCALE)
        image.fill(self.widget.palette().base().color())
        self._paint(QPainter(image))
        buffer = QBuffer()
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        image.save(buffer, "PNG")  # type: ignore[call-overload]
        return bytes(buffer.data().data())

    def _svg(self) -> bytes:
        from PySide6.QtSvg import QSvgGenerator

        buffer = QBuffer()
        # SVG Tiny, the default, has no clipping: curves would spill over the axes.
        generator = QSvgGenerator(QSvgGenerator.SvgVersion.Svg11)
        generator.setOutputDevice(buffer)
        generator.setSize(self.widget.size())
        generator.setViewBox(QRect(QPoint(), self.widget.size()))
        generator.setResolution(self.widget.logicalDpiX())
        generator.setTitle(self.title)
        generator.setDescription("Exported from Timbre Explorer")
        self._paint(QPainter(generator))
        return bytes(buffer.data().data())


def offer_export(
    widget: QWidget,
    title: str,
    table: Callable[[], Table],
    *,
    vector: bool = True,
    context_menu: bool = True,
) -> Figure:
    """List `widget` under File > Export Plot while it is visible, and in its context menu.

    A widget that paints itself may offer `draw(painter)`, which is then used for the pictures.
    """
    figure = Figure(widget, title, table, vector=vector)
    if context_menu:
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        widget.customContextMenuRequested.connect(figure.show_menu)
    return figure


def visible_figures(root: QWidget) -> list[Figure]:
    """The exportable plots now on show inside `root`."""
    return [figure for figure in root.findChildren(Figure) if figure.widget.isVisible()]
