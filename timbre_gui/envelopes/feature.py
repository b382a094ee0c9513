"""Adds the Envelopes tab."""

from PySide6.QtWidgets import QWidget

from timbre_gui.main_window import MainWindow


def install(window: MainWindow) -> None:
    """Plug the tab into the window."""

    def build() -> QWidget:
        from timbre_gui.envelopes.view import EnvelopesView

        return EnvelopesView(window)

    tip = "Each instrument's spectrum over time, and the distances between instruments"
    window.add_tab("Envelopes", build, tip=tip, wide=True)
