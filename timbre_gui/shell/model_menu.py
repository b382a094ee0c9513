"""The Model menu: which model is in use, training one and, under Advanced, which methods."""

from collections.abc import Mapping
from functools import cache, partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QInputDialog, QMenu, QToolButton

from engine.core.wording import counted
from engine.detection.detect import DETECTORS
from engine.detection.types import Detector
from engine.recognition.registry import CLASSIFIERS, Classifier
from timbre_gui.shell.documents import Documents
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.state.session import Session
from timbre_gui.widgets import dialogs, icons
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.text import literal, menu_text

_DEFAULT = "default"
_THRESHOLDS = (0.01, 0.02, 0.05, 0.1, 0.2)  # shares of the sounding time


def install_models(window: MainWindow, documents: Documents) -> None:
    """The top of the menu, and the toolbar button that names the model and opens the menu."""
    session, menu = window.session, window.menu("Model")

    def open_model() -> None:
        if path := dialogs.ask_open_path(window, "Open Model", dialogs.MODEL):
            documents.open_model(path)

    built_in = make_action(window, "Use Built-in Model", lambda: documents.open_model(None))
    menu.addAction(make_action(window, "Open Model…", open_model))
    menu.addAction(make_action(window, "Save Model As…", documents.save_model))
    menu.addAction(built_in)
    menu.addSeparator()
    button = QToolButton()
    button.setIcon(icons.icon("model"))
    button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
    button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    # On macOS a menu in the menu bar cannot also pop up elsewhere.
    copy = QMenu(button)
    copy.aboutToShow.connect(lambda: copy.addActions(menu.actions()))
    button.setMenu(copy)
    window.add_tool(button, right=True)

    def show_model() -> None:
        name = "Built-in model" if session.model_is_built_in else "Own model"
        name = session.model_path.stem if session.model_path else name
        short = button.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, 220)
        button.setText(menu_text(short))
        button.setToolTip(literal(f"{name}: {counted(len(session.model.names), 'instrument')}"))
        built_in.setEnabled(not session.model_is_built_in)

    session.document_changed.connect(show_model)
    show_model()


def install_training(window: MainWindow, documents: Documents) -> None:
    """The two training dialogs. They, and the engine behind them, load on first use."""

    @cache
    def training() -> QDialog:
        from timbre_gui.views.training.dialog import TrainingDialog

        dialog = TrainingDialog(window, window.context, documents)
        dialog.ready_to_close.connect(window.close)
        window.close_guards.append(dialog.may_close)
        return dialog

    @cache
    def adding() -> QDialog:
        from timbre_gui.views.training.add_instrument import AddInstrumentDialog

        return AddInstrumentDialog(window, window.context, documents)

    train = make_action(
        window, "Train a Model…", lambda: _bring_up(training()), shortcut="Ctrl+T",
        tip="Build a timbre space from a folder or a table of your own sounds",
    )  # fmt: skip
    add = make_action(
        window, "Add an Instrument…", lambda: _bring_up(adding()),
        tip="Teach the model in use one more instrument, from five to ten notes",
    )  # fmt: skip
    window.menu("Model").addSeparator()
    window.menu("Model").addActions([train, add])


def install_advanced(window: MainWindow) -> None:
    """The published methods, and the presence threshold."""
    window.menu("Model").addSeparator()
    advanced = window.menu("Model").addMenu("Advanced")
    for title, field, registry in (
        ("Solo Method", "classifier", CLASSIFIERS),
        ("Ensemble Method", "detector", DETECTORS),
    ):
        menu = advanced.addMenu(title)
        menu.aboutToShow.connect(partial(_fill_methods, menu, window.session, field, registry))
    thresholds = advanced.addMenu("Presence Threshold")
    thresholds.aboutToShow.connect(partial(_fill_thresholds, thresholds, window))


def _bring_up(dialog: QDialog) -> None:
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()


def _fill_methods(
    menu: QMenu, session: Session, field: str, registry: Mapping[str, Classifier | Detector]
) -> None:
    menu.clear()
    for name, method in registry.items():
        choice = None if name == _DEFAULT else name
        item = menu.addAction(menu_text(method.title))
        item.triggered.connect(lambda _=False, value=choice: session.set_methods(**{field: value}))
        item.setCheckable(True)
        item.setChecked(getattr(session.methods, field) == choice)
        item.setEnabled(choice is None or method.available(session.model))


def _fill_thresholds(menu: QMenu, window: MainWindow) -> None:
    session = window.session
    menu.clear()
    menu.addAction("Leave out who plays for less than").setEnabled(False)
    for threshold in sorted({*_THRESHOLDS, session.methods.threshold}):
        item = menu.addAction(f"{100 * threshold:g}\u202f% of the time")
        item.triggered.connect(
            lambda _=False, value=threshold: session.set_methods(threshold=value)
        )
        item.setCheckable(True)
        item.setChecked(threshold == session.methods.threshold)
    menu.addAction("Other…", partial(_ask_threshold, window))


def _ask_threshold(window: MainWindow) -> None:
    prompt = "Least share of the sounding time, in per cent:"
    current = 100 * window.session.methods.threshold
    value, accepted = QInputDialog.getDouble(
        window, "Presence Threshold", prompt, current, 0, 100, 1
    )
    if accepted:
        window.session.set_methods(threshold=value / 100)
