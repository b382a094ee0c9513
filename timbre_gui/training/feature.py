"""Adds training to the Model menu. The dialogs, and the engine behind them, load on first use."""

from PySide6.QtWidgets import QDialog

from timbre_gui.main_window import MainWindow
from timbre_gui.widgets import make_action


def install(window: MainWindow) -> None:
    def train() -> None:
        from timbre_gui.training.dialog import TrainingDialog

        _bring_up(window.findChild(TrainingDialog) or TrainingDialog(window))

    def add() -> None:
        from timbre_gui.training.add_instrument import AddInstrumentDialog

        _bring_up(window.findChild(AddInstrumentDialog) or AddInstrumentDialog(window))

    menu = window.menu("Model")
    menu.addSeparator()
    tip = "Build a timbre space from a folder or a table of your own sounds"
    menu.addAction(make_action(window, "Train a Model…", train, shortcut="Ctrl+T", tip=tip))
    tip = "Teach the model in use one more instrument, from five to ten notes"
    menu.addAction(make_action(window, "Add an Instrument…", add, tip=tip))


def _bring_up(dialog: QDialog) -> None:
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()
