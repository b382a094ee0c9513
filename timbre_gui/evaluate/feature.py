"""Adds the Evaluate tab."""

from PySide6.QtWidgets import QWidget

from timbre_gui.main_window import MainWindow


def install(window: MainWindow) -> None:
    def build() -> QWidget:
        from timbre_gui.evaluate.tab import EvaluateTab

        return EvaluateTab(window)

    window.add_tab("Evaluate", build, tip="Measure the methods on labelled sounds", wide=True)
