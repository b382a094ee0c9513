"""The Sound menu below the selected sound's commands: synthesis, live input and the library."""

from functools import cache, partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from engine.audio.types import Audio
from engine.synthesis.examples import example_sounds, example_trace
from timbre_gui.playback.play_as import PlayAs
from timbre_gui.playback.sound_bar import fill_subject_menu
from timbre_gui.playback.synth_export import fill_export_menu
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.shell.tabs import LIBRARY_TIP, show_library
from timbre_gui.widgets import dialogs, icons
from timbre_gui.widgets.controls import make_action

if TYPE_CHECKING:
    from timbre_gui.views.live.strip import LiveStrip


def install(window: MainWindow) -> QAction:
    """Add the items, Listen and Keyboard to the toolbar, and "Try an Example" to the empty window.

    Returns Play As, which belongs in the toolbar after Play.
    """
    menu = QMenu("Play As", window.menu("Sound"))
    PlayAs(menu, window.context.synth, window.transport)
    play_as = menu.menuAction()
    play_as.setToolTip("Hear the selected solo on another instrument, or a point of the space")
    _install_synthesis(window, play_as)
    _install_listening(window)
    _install_library(window)
    window.add_tool(window.keyboard)
    return play_as


def _install_synthesis(window: MainWindow, play_as: QAction) -> None:
    synth = window.context.synth
    menu = window.menu("Sound")
    menu.addSeparator()
    subjects = menu.addMenu("Synthesise")
    subjects.aboutToShow.connect(partial(fill_subject_menu, subjects, synth))
    again = make_action(window, "Play Synthesised Sound", synth.toggle, shortcut="Ctrl+P")
    exports = QMenu("Export Synthesised Sound", menu)
    fill_export_menu(exports, window, synth)
    export = exports.menuAction()
    example = make_action(
        window, "Try an Example", partial(_add_examples, window), icon="sparkle",
        tip="Add a few phrases synthesised from the model, and a trace",
    )  # fmt: skip
    menu.addActions([again, window.keyboard, play_as, example])
    window.menu("File").addAction(export)
    window.add_starter(example)

    def enable() -> None:
        for action in (again, export):
            action.setEnabled(synth.subject is not None)
        example.setEnabled(bool(window.session.model.names))

    synth.changed.connect(enable)
    enable()


def _install_listening(window: MainWindow) -> None:
    """Nothing touches a device until it is asked for."""

    @cache
    def strip() -> "LiveStrip":
        from timbre_gui.views.live.strip import LiveStrip

        built = LiveStrip(window.context)
        window.add_strip(built)
        built.recorder.changed.connect(show_state)
        built.recorder.ready_to_close.connect(window.close)
        window.close_guards.append(built.recorder.may_close)
        window.closing.connect(built.recorder.stop)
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
            if window.tabs.tabText(window.tabs.currentIndex()) != "Traces":
                window.show_tab("Space")

    listen = make_action(
        window, "Listen", toggle, shortcut="Ctrl+L", icon="microphone", checkable=True,
        tip="Name what the microphone hears, and keep the take",
    )  # fmt: skip
    choose = make_action(window, "Choose Input…", reveal, tip="Pick a device before listening")
    window.add_tool(listen)
    window.menu("Sound").addSeparator()
    window.menu("Sound").addActions([listen, choose])


def _install_library(window: MainWindow) -> None:
    def ask() -> None:
        if folder := dialogs.ask_folder(window, "Choose a folder of sounds"):
            show_library(window).open([folder])

    menu = window.menu("Sound")
    menu.addSeparator()
    menu.addAction(make_action(window, "Open a Folder as Library…", ask, tip=LIBRARY_TIP))
    menu.addAction(
        make_action(
            window, "Find Similar in Library", lambda: show_library(window).find_like_selected(),
            shortcut="Ctrl+F", tip="List the library's sounds that are most like the selected one",
        )
    )  # fmt: skip


def _add_examples(window: MainWindow) -> None:
    """Synthesise the examples and list those that are not there yet."""
    session = window.session
    model = session.model

    def show(sounds: list[tuple[str, Audio]]) -> None:
        listed = {entry.name: entry for entry in session.sounds if entry.origin == "synthesised"}
        with session.history.group("Try an Example"):
            for name, audio in sounds:
                entry = listed.get(name) or session.add_audio(name, audio, origin="synthesised")
                session.select(entry)
            trace = example_trace(model)
            if trace and session.model is model and trace not in session.traces:
                window.context.editor.add(trace)
        window.notify(
            "These sounds are synthesised, not recordings. Press Space to play one, "
            "or open the Keyboard and play the trace."
        )

    window.jobs.submit(
        lambda progress: example_sounds(model, progress=progress), show, key="examples"
    )
