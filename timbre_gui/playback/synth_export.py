"""Taking the synthesiser's sound away: as a note, a sampled instrument or a wavetable."""

from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from engine.export.sfz import export_sfz
from engine.export.wavetable import export_wavetable
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.wav_export import save_rendered
from timbre_gui.widgets import dialogs
from timbre_gui.widgets.controls import make_action

_SFZ = dialogs.FileType("SFZ instrument", (".sfz",))
_WAVETABLE = dialogs.FileType("Wavetable", (".wav",))


def fill_export_menu(menu: QMenu, parent: QWidget, synth: Synth) -> None:
    """Add an item for each form; each asks where to save."""
    menu.setToolTipsVisible(True)
    for text, export, tip in (
        ("Note as WAV…", _note, "The sound as Synthesise plays it"),
        ("Instrument as SFZ…", _instrument, "Looped samples over its range, for any sampler"),
        ("Wavetable…", _wavetable, "A trace or morph from end to end, for a wavetable synthesiser"),
    ):
        menu.addAction(make_action(menu, text, partial(export, parent, synth), tip=tip))


def _note(parent: QWidget, synth: Synth) -> None:
    if synth.subject is not None:
        render = partial(synth.subject.render, synth.tone)
        save_rendered(parent, synth.jobs, "Export WAV", synth.name, render)


def _instrument(parent: QWidget, synth: Synth) -> None:
    subject, tone, name = synth.subject, synth.tone, f"{synth.title}.sfz"
    if subject and (path := dialogs.ask_save_path(parent, "Export SFZ", name, _SFZ)):
        synth.jobs.save(
            path,
            lambda progress: export_sfz(
                path, subject.timbre(tone.traits).at(tone.position), progress=progress
            ),
        )


def _wavetable(parent: QWidget, synth: Synth) -> None:
    if (subject := synth.subject) is None:
        return
    tone, name = synth.tone, f"{subject.title} wavetable.wav"
    if path := dialogs.ask_save_path(parent, "Export Wavetable", name, _WAVETABLE):
        synth.jobs.save(
            path, lambda _: export_wavetable(path, subject.timbre(tone.traits), midi=tone.midi)
        )
