"""The ranked bars of a verdict."""

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter

from engine.recognition.types import Ranking
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.widgets import theme
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.painting import RIGHT, Canvas, rounded, write

_ROWS = 4


def draw_bar(painter: QPainter, area: QRectF, share: float, colour: QColor) -> None:
    """A thin track across the middle of `area`, filled to `share`."""
    track = QRectF(area.left(), area.center().y() - 3, area.width(), 6)
    rounded(painter, track, theme.palette().raised)
    track.setWidth(max(share * track.width(), 2))
    rounded(painter, track, colour, min(3, track.width() / 2))


class RankingBars(Canvas):
    """The likeliest few; the export has them all."""

    def __init__(self) -> None:
        super().__init__()
        self.ranking: Ranking = ()
        self.setAccessibleName("Ranking")
        self.setToolTip("How likely each instrument is")
        offer_export(self, "Ranking", lambda: Table(["instrument", "probability"], self.ranking))

    def show_ranking(self, ranking: Ranking) -> None:
        """Draw the leading instruments, and take the height that they need."""
        self.ranking = ranking
        self.setFixedHeight((self.fontMetrics().height() + 7) * min(len(ranking), _ROWS))
        self.setAccessibleDescription(", ".join(f"{n} {percent(p)}" for n, p in ranking[:_ROWS]))
        self.setVisible(len(ranking) > 1)
        self.update()

    def draw(self, painter: QPainter) -> None:
        colours, rows = theme.palette(), self.ranking[:_ROWS]
        painter.setFont(self.font())
        painter.fillRect(self.rect(), QColor(colours.panel))
        height, name_px, number_px = self.height() / max(len(rows), 1), 0.39 * self.width(), 42
        for index, (name, probability) in enumerate(rows):
            row = QRectF(0, index * height, self.width(), height)
            ink = colours.muted if index else colours.text
            write(painter, QRectF(0, row.top(), name_px - 4, height), capitalised(name), ink)
            area = row.adjusted(name_px, 0, -number_px, 0)
            draw_bar(painter, area, probability, theme.instrument_colour(name))
            write(painter, row, percent(probability), ink, RIGHT)
