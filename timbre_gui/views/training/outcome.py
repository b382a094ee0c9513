"""The parts that both training dialogs have: the report of a run, and the row of buttons."""

from collections import Counter
from collections.abc import Callable
from typing import Protocol

from PySide6.QtWidgets import QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from engine.core.tuning import note_name
from engine.core.wording import counted
from engine.training.train import Training
from timbre_gui.state.wording import capitalised, percent
from timbre_gui.widgets.rows import RowsView, SkippedView
from timbre_gui.widgets.text import label

_MOST_WARNINGS = 3


class ModelFiles(Protocol):
    """What the dialogs need of whoever opens and saves the window's files."""

    def keep_model(self, then: Callable[[], object]) -> None:
        """Offer to save the model in use, if it has no file, and then call `then`."""

    def save_model(self, then: Callable[[], object]) -> None:
        """Ask where to save the model in use, and call `then` once it is saved."""


class Outcome(QWidget):
    """What was learnt, and each file that was skipped with its reason."""

    def __init__(self) -> None:
        super().__init__()
        self.title = label(role="title", wrap=True)
        self.summary = label(role="muted", wrap=True)
        self.accuracy = label(wrap=True)
        self.warnings = label(role="warning", wrap=True)
        self.learnt = RowsView("Instruments learnt", {"Instrument": 0, "Notes": 60, "Range": 90})
        self.skipped = SkippedView()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(16, 16, 16, 4)
        for text in (self.title, self.summary, self.accuracy, self.warnings):
            layout.addWidget(text)
        tables = QHBoxLayout()
        tables.addWidget(self.learnt, 2)
        tables.addWidget(self.skipped, 3)
        layout.addSpacing(6)
        layout.addLayout(tables, 1)

    def show_training(self, title: str, training: Training) -> None:
        """Report a finished run under `title`."""
        model, skipped = training.model, training.skipped
        counts = Counter(example.label.instrument for example in training.examples)
        rows = []
        for name in (name for name in model.names if name in counts):
            whole = model.prototypes[name].whole
            pitches = f"{note_name(whole.low_midi)}–{note_name(whole.high_midi)}"
            rows.append((name, f"{counts[name]:,}", pitches))
        drawn = percent(float(model.space.explained_variance[:3].sum()))
        self.title.setText(title)
        self.summary.setText(
            f"Learnt from {counted(len(training.examples), 'note')}; "
            f"{counted(len(skipped), 'file') if skipped else 'no file'} skipped. The space has "
            f"{counted(model.space.dimensions, 'dimension')}, and those on screen carry {drawn} "
            "of the variance."
        )
        self.accuracy.setText(f"{training.accuracy_text}.")
        self.accuracy.setVisible(bool(training.accuracy_text))
        shown = [f"⚠ {capitalised(text)}" for text in training.warnings[:_MOST_WARNINGS]]
        if more := len(training.warnings) - len(shown):
            shown.append(f"⚠ And {counted(more, 'other')}; the table gives their notes")
        self.warnings.setText("\n".join(shown))
        self.warnings.setVisible(bool(shown))
        self.learnt.show_rows(len(rows), rows.__getitem__)
        self.learnt.setVisible(bool(rows))
        self.skipped.show_skipped(skipped)
        self.skipped.setVisible(bool(skipped) or not rows)


class Footer(QWidget):
    """A message on the left, buttons on the right."""

    def __init__(self) -> None:
        super().__init__()
        self.message = label(role="muted", wrap=True)
        self.error = label(role="error", wrap=True)
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(16, 10, 16, 12)
        self._row.addWidget(self.message, 1)
        self._row.addWidget(self.error, 1)
        self.say("")

    def add(
        self, text: str, on_click: Callable[[], object], tip: str, *, primary: bool = False
    ) -> QPushButton:
        """Add a button to the right of the others."""
        # Not a default button: Return must only end the editing of a label.
        button = QPushButton(text, autoDefault=False)
        button.setProperty("role", "primary" if primary else "")
        button.setToolTip(tip)
        button.setMinimumWidth(84)
        button.clicked.connect(lambda _checked=False: on_click())
        self._row.addWidget(button)
        return button

    def say(self, text: str, *, error: bool = False) -> None:
        """Replace the message."""
        for widget, is_used in ((self.message, not error), (self.error, error)):
            widget.setText(text if is_used else "")
            widget.setVisible(is_used)
