"""The Evaluate tab: choose labelled sounds and a study, run it, and keep each study's result."""

from collections.abc import Sequence

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QPushButton, QStackedWidget, QToolButton, QWidget

from engine.core.progress import Progress
from engine.core.wording import counted
from engine.evaluation.plan import design_evaluation
from engine.evaluation.recognition import Recognition, evaluate_recognition
from engine.evaluation.records import RECOGNITION
from engine.evaluation.studies import CHART_STUDIES, StudyResult
from engine.labels.types import Skipped
from timbre_gui.views.context import Context
from timbre_gui.views.evaluate.charts import chart_grid
from timbre_gui.views.evaluate.options import PlanBar
from timbre_gui.views.evaluate.recognition import RecognitionView
from timbre_gui.widgets.controls import EmptyState, Segmented
from timbre_gui.widgets.drops import accept_files, dropped_paths, offered_paths
from timbre_gui.widgets.label_picker import LabelPicker, holds_labels
from timbre_gui.widgets.layouts import bar, column, scrolling, stack
from timbre_gui.widgets.rows import SkippedView
from timbre_gui.widgets.text import label
from timbre_gui.widgets.waiting import WaitingPage

_STUDIES = {
    RECOGNITION: (
        "Recognition",
        "How often does each method name the instrument?",
        "Accuracy, calibration, and a confusion matrix whose sounds you can hear.",
    ),
    "dimensions": (
        "Dimensions",
        "How many dimensions does a space need?",
        "Accuracy against dimension, for each representation and classifier.",
    ),
    "representations": (
        "Representations",
        "Which representation describes these sounds best?",
        "Explained variance, spectral error and train/test distance against dimension.",
    ),
    "mixtures": (
        "Mixtures",
        "How do the mixture methods bear chords and noise?",
        "Fisher scores of the cepstral features, and accuracy against polyphony and noise.",
    ),
}


class StudyPage(QStackedWidget):
    """One study: an invitation, its progress, or its latest result."""

    def __init__(self, context: Context, key: str) -> None:
        super().__init__()
        self.invitation = EmptyState(*_STUDIES[key][1:])
        self.run_button = QPushButton("Run This Study")
        self.invitation.add(self.run_button)
        self.waiting = WaitingPage(context.jobs, f"evaluate {key}")
        self.view: QWidget | None = None
        self._result: QWidget | None = None
        self.addWidget(self.invitation)
        self.addWidget(self.waiting)

    def show_result(self, view: QWidget, protocol: str, skipped: Sequence[Skipped]) -> None:
        """Show a finished study, with its protocol and the files that it skipped."""
        self.forget()
        caption, skipped_view = label(protocol, role="muted", wrap=True), SkippedView()
        skipped_view.show_skipped(skipped)
        skipped_view.setFixedHeight(120)
        toggle = QToolButton()
        toggle.setCheckable(True)
        toggle.setText(f"{counted(len(skipped), 'file')} skipped")
        toggle.setToolTip("List them, with the reasons")
        toggle.toggled.connect(skipped_view.setVisible)
        footer = bar(caption, toggle, role="panel", wide=caption)
        area = scrolling(view, sideways=True)
        self.view, self._result = view, column(area, skipped_view, footer, tall=area)
        skipped_view.hide()
        toggle.setVisible(bool(skipped))
        self.addWidget(self._result)
        self.settle()

    def settle(self) -> None:
        """Show the last result, if there is one."""
        self.setCurrentWidget(self._result or self.invitation)

    def forget(self) -> None:
        """Cancel any run, and drop the result."""
        self.waiting.cancel()
        if self._result:
            self.removeWidget(self._result)
            self._result.deleteLater()
        self.view = self._result = None
        self.settle()


class EvaluateTab(QWidget):
    """A failed or cancelled run leaves the study's earlier result on show."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._audition = context.audition()
        self._study = RECOGNITION
        self.setAcceptDrops(True)
        self.switch = Segmented({key: (name, tip) for key, (name, _, tip) in _STUDIES.items()})
        self.picker = LabelPicker(context.jobs, self.switch)
        self.options = PlanBar()
        self.run_button = QPushButton("Run")
        self.run_button.setProperty("role", "primary")
        self.run_button.setToolTip("Run the chosen study; you can go on exploring meanwhile")
        self.problem = label(role="error", wrap=True)
        self.problem.setContentsMargins(12, 6, 12, 6)
        self.pages = {key: StudyPage(context, key) for key in _STUDIES}
        self._empty = self.picker.empty_state("Measure the methods on labelled sounds")
        self._stack = QStackedWidget()
        for page in (self._empty, *self.pages.values()):
            self._stack.addWidget(page)
        self._controls = bar(self.options, None, self.run_button)
        stack(self, self.picker, self._controls, self.problem, self._stack, tall=self._stack)
        for page in self.pages.values():
            page.run_button.clicked.connect(self._run)
            page.waiting.stopped.connect(page.settle)
            page.waiting.stopped.connect(self._explain)
        self.run_button.clicked.connect(self._run)
        self.switch.chosen.connect(self._show_study)
        self.picker.added.connect(lambda _: self._show_study(self._study))
        self.picker.cleared.connect(self._clear)
        self._show_study(RECOGNITION)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        # Recordings go on to the window, which lists them among the user's sounds.
        if all(holds_labels(path) for path in offered_paths(event)):
            accept_files(event)

    def dropEvent(self, event: QDropEvent) -> None:
        for path in dropped_paths(event):
            self.picker.add(path)

    def _show_study(self, key: str) -> None:
        sounds = self.picker.labels.sounds
        self._study = key
        self._controls.setVisible(bool(sounds))
        self.switch.setVisible(bool(sounds))
        self._stack.setCurrentWidget(self.pages[key] if sounds else self._empty)
        if sounds:
            self.options.offer(sounds, recognition=key == RECOGNITION)
        self._explain("")

    def _clear(self) -> None:
        for page in self.pages.values():
            page.forget()
        self._show_study(self._study)

    def _explain(self, cause: str) -> None:
        self.problem.setText(f"Not measured: {cause}" if cause else "")
        self.problem.setVisible(bool(cause))

    def _run(self) -> None:
        key, labels, model = self._study, self.picker.labels, self._context.session.model
        plan, conditions = self.options.plan(model.settings), self.options.conditions
        page = self.pages[key]

        def work(progress: Progress) -> Recognition | StudyResult:
            design = design_evaluation(labels.sounds, plan)
            if key != RECOGNITION:
                return CHART_STUDIES[key](design, progress)
            return evaluate_recognition(
                design, conditions=conditions, model=model, progress=progress
            )

        def show(result: Recognition | StudyResult) -> None:
            skipped = (*labels.skipped, *result.skipped)
            if isinstance(result, Recognition):
                page.show_result(RecognitionView(result, self._audition), result.protocol, skipped)
            else:
                page.show_result(chart_grid(result.charts), result.charts[-1].protocol, skipped)

        self._explain("")
        page.waiting.run(f"Measuring {_STUDIES[key][0].lower()}", work, show)
        page.setCurrentWidget(page.waiting)
