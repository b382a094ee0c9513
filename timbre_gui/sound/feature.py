"""Adds synthesis to the Sound menu, and "Try an example" to the empty window."""

from functools import partial

from engine.audio.types import Audio
from engine.synthesis.examples import example_sounds, example_trace
from timbre_gui.main_window import MainWindow
from timbre_gui.sound.controls import fill_subject_menu
from timbre_gui.sound.synth import Synth
from timbre_gui.traces.book import TraceBook
from timbre_gui.widgets import make_action


def install(window: MainWindow) -> None:
    """Plug the synthesiser into the window."""
    synth = Synth.of(window)
    menu = window.menu("Sound")
    menu.addSeparator()
    subjects = menu.addMenu("Synthesise")
    subjects.aboutToShow.connect(partial(fill_subject_menu, subjects, synth))
    again = make_action(window, "Play Synthesised Sound", synth.toggle, shortcut="Ctrl+P")
    export = make_action(window, "Export Synthesised Sound…", synth.export)
    traits = make_action(
        window, "Keep Pitch-Bound Traits", checkable=True,
        tip="Near an instrument, add what no envelope holds, such as weak even harmonics",
    )  # fmt: skip
    traits.setChecked(True)
    traits.toggled.connect(lambda checked: synth.set_tone(traits=checked))
    example = make_action(
        window, "Try an Example", partial(add_examples, window), icon="sparkle",
        tip="Add three sounds synthesised from the model, and a trace",
    )  # fmt: skip
    menu.addActions([again, export, traits, example])
    window.add_starter(example)

    def enable() -> None:
        for action in (again, export):
            action.setEnabled(synth.subject is not None)
        example.setEnabled(bool(window.session.model.names))

    synth.changed.connect(enable)
    enable()


def add_examples(window: MainWindow) -> None:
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
                TraceBook.of(window).add(trace)
        window.notify(
            "These sounds are synthesised, not recordings. Press Space to play one, "
            "or open Traces and drag to hear the space."
        )

    window.jobs.submit(
        lambda progress: example_sounds(model, progress=progress), show, key="examples"
    )
