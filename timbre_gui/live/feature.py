"""Adds Listen to the toolbar and the Sound menu."""

from functools import cache
from typing import TYPE_CHECKING

from timbre_gui import icons
from timbre_gui.main_window import MainWindow
from timbre_gui.widgets import make_action

if TYPE_CHECKING:
    from timbre_gui.live.strip import LiveStrip


def install(window: MainWindow) -> None:
    """Plug live input into the window. Nothing touches a device until it is asked for."""

    @cache
    def strip() -> "LiveStrip":
        from timbre_gui.live.strip import LiveStrip

        built = LiveStrip(window)
        window.add_strip(built)
        built.recorder.changed.connect(show_state)
        return built

    def show_state() -> None:
        recorder = strip().recorder
        listen.setChecked(recorder.listening)
        listen.setText("Stop Listening" if recorder.listening else "Listen")
        listen.setIcon(icons.icon("stop" if recorder.listening else "microphone"))

    def reveal() -> None:
        strip().show()
        strip().find_devices()

    def toggle() -> None:
        if strip().recorder.listening:
            strip().recorder.stop()
        else:
            reveal()
            strip().recorder.start()

    listen = make_action(
        window, "Listen", toggle, shortcut="Ctrl+L", icon="microphone", checkable=True,
        tip="Name what the microphone hears, and keep the take",
    )  # fmt: skip
    choose = make_action(window, "Choose Input…", reveal, tip="Pick a device before listening")
    window.add_tool(listen)
    window.menu("Sound").addSeparator()
    window.menu("Sound").addActions([listen, choose])
