"""The recognition study on screen: scores, calibration, confusion and the sounds behind it."""

from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QSplitter, QStackedWidget

from engine.core.wording import counted
from engine.evaluation import records, text
from engine.evaluation.metrics import Predictions
from engine.evaluation.recognition import Recognition, Trial
from engine.recognition.registry import CLASSIFIERS
from timbre_gui.playback.audition import Audition
from timbre_gui.state.wording import percent
from timbre_gui.views.evaluate.confusion import ConfusionView
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import ElidedLabel, Segmented
from timbre_gui.widgets.export import Table, offer_export
from timbre_gui.widgets.layouts import bar, column, scrolling
from timbre_gui.widgets.plots.base import Plot
from timbre_gui.widgets.rows import RowsView
from timbre_gui.widgets.text import label, literal

_SCORE_COLUMNS = dict(zip(text.SCORE_TITLES.values(), (70, 52, 56, 90, 52, 48), strict=True))
_LEAST_SIZE_PX = (860, 380)
_DETAILS = {
    "sounds": ("Sounds", "The sounds in the chosen cell of the confusion matrix"),
    "calibration": ("Calibration", "Whether the method is right as often as it says"),
}


class ReliabilityPlot(Plot):
    """Accuracy against confidence. An honest method lies on the diagonal."""

    def __init__(self) -> None:
        super().__init__("Calibration", self._table, x_label="Confidence (%)", y_label="Right (%)")
        self._rows = np.zeros((0, 3))
        self.setMouseEnabled(False, False)
        self.setRange(xRange=(0, 100), yRange=(0, 100), padding=0.04)
        self.setToolTip("Dots below the line are overconfident; larger dots hold more sounds")
        theme.notifier().changed.connect(self._draw)

    def show_predictions(self, predictions: Predictions) -> None:
        """Plot accuracy against confidence, both in per cent."""
        bins = predictions.calibration().bins
        self._rows = np.array([(100 * b.confidence, 100 * b.accuracy, b.count) for b in bins])
        self._draw()

    def _draw(self) -> None:
        colours = theme.palette()
        self.clear()
        self.plot([0, 100], [0, 100], pen=pg.mkPen(colours.faint, style=Qt.PenStyle.DashLine))
        if len(self._rows):
            confidence, accuracy, counts = self._rows.T
            self.plot(
                confidence, accuracy, pen=pg.mkPen(colours.accent, width=1.6), symbol="o",
                symbolSize=4 + 10 * np.sqrt(counts / counts.max()), symbolPen=None,
                symbolBrush=colours.accent,
            )  # fmt: skip

    def _table(self) -> Table:
        return Table(["confidence_percent", "right_percent", "sounds"], self._rows.tolist())


class RecognitionView(QSplitter):
    """Choose a test and a method on the left; its confusion matrix is on the right."""

    def __init__(self, recognition: Recognition, audition: Audition) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=1)
        self._recognition, self._audition = recognition, audition
        self._trials: list[Trial] = []
        self._paths: list[Path] = []
        self._method_row = 0
        self.tests = QComboBox()
        self.tests.setToolTip("The sounds that were tested")
        self.tests.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.caveat = label("* within-collection", role="warning")
        self.caveat.setToolTip(literal(text.WITHIN_COLLECTION))
        self.extent = ElidedLabel("muted")
        self.scores = RowsView("Scores", {"Method (scores in %)": 0, **_SCORE_COLUMNS})
        self.scores.horizontalHeader().setToolTip(literal(text.LEGEND))
        self.switch = Segmented(_DETAILS)
        self.heading = ElidedLabel("muted")
        self.sounds = RowsView("Sounds", {"Sound (click to hear)": 0, "Confidence": 84})
        self.reliability, self.confusion = ReliabilityPlot(), ConfusionView()
        self._details = QStackedWidget()
        self._details.addWidget(self.sounds)
        self._details.addWidget(self.reliability)
        top = bar(
            label("Test", role="muted"), self.tests, self.extent, self.caveat, wide=self.extent
        )
        middle = bar(self.switch, self.heading, wide=self.heading)
        self.addWidget(column(top, self.scores, middle, self._details, role="panel"))
        self.addWidget(scrolling(self.confusion, sideways=True))
        self.setMinimumSize(*_LEAST_SIZE_PX)
        self.setStretchFactor(1, 1)
        self.setSizes([540, 500])
        offer_export(self.scores, "Scores", self._table, vector=False)

        for trial in recognition.trials:
            if self.tests.findText(text.test_name(trial), Qt.MatchFlag.MatchCaseSensitive) < 0:
                self.tests.addItem(text.test_name(trial))
        self.tests.setCurrentText(recognition.trials[-1].test)
        self.tests.currentIndexChanged.connect(self._show_test)
        self.scores.chosen.connect(self._show_method)
        self.switch.chosen.connect(self._show_details)
        self.confusion.cell_chosen.connect(self._show_cell)
        self.sounds.chosen.connect(lambda row: audition.play(self._paths[row]))
        self._show_test()

    def _show_test(self) -> None:
        name = self.tests.currentText()
        self._trials = [each for each in self._recognition.trials if text.test_name(each) == name]
        rows = [
            [
                CLASSIFIERS[each.method].title + " *" * each.within_collection,
                *text.score_cells(each),
            ]
            for each in self._trials
        ]
        self.scores.show_rows(len(rows), rows.__getitem__, lambda row: rows[row][0])
        header_px = self.scores.horizontalHeader().sizeHint().height()
        self.scores.setFixedHeight(header_px + self.scores.verticalHeader().length() + 8)
        self.caveat.setVisible(any(each.within_collection for each in self._trials))
        self._show_method(min(self._method_row, len(rows) - 1))

    def _show_method(self, row: int) -> None:
        self._method_row, self._predictions = row, self._trials[row].predictions
        self.scores.selectRow(row)
        self.confusion.show_confusion(self._predictions.confusion())
        self.reliability.show_predictions(self._predictions)
        unscored = self._predictions.unscored
        lacking = f"; {unscored:,} more are of instruments that training lacks" if unscored else ""
        self.extent.show_text(f"{counted(len(self._predictions), 'file')}{lacking}")
        self.sounds.show_rows(0, lambda _: ())
        self.heading.show_text("Click a cell of the matrix to hear its sounds")

    def _show_cell(self, truth: str, guess: str) -> None:
        predictions = self._predictions
        rows, confidences = predictions.cell(truth, guess), predictions.confidences
        self._paths = paths = [Path(predictions.paths[row]) for row in rows]
        self.sounds.show_rows(
            len(rows),
            lambda row: (paths[row].name, percent(confidences[rows[row]])),
            lambda row: str(paths[row]),
        )
        self.heading.show_text(f"{truth} → {guess}: {counted(len(rows), 'sound')}")
        self._show_details("sounds")
        if rows:
            self.sounds.selectRow(0)
            self._audition.play(paths[0])
        else:
            self._audition.stop()

    def _show_details(self, key: str) -> None:
        self.switch.set_current(key)
        self._details.setCurrentIndex(list(_DETAILS).index(key))

    def _table(self) -> Table:
        trials = self._recognition.trials
        return Table(records.COLUMNS, (row for t in trials for row in records.trial_rows(t)))
