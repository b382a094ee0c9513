"""Play As: the selected solo, with its pitch, timing and dynamics, in another timbre."""

from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QMenu

from engine.analysis.sound import analyse_sound
from engine.audio.types import Audio
from engine.core.progress import Progress, subtask
from engine.synthesis.phrases import play_as
from timbre_gui.playback.sound_bar import add_subjects
from timbre_gui.playback.subjects import Subject, has_timbre
from timbre_gui.playback.synth import Synth
from timbre_gui.playback.transport import Transport
from timbre_gui.state import analysis
from timbre_gui.state.sounds import Region, SoundEntry
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.text import menu_text

_JOB = "play as"


class PlayAs(QObject):
    """The result is listed and played. Played as something else, it starts from its original."""

    def __init__(self, menu: QMenu, synth: Synth, transport: Transport) -> None:
        super().__init__(menu)
        self._menu, self._synth, self._transport = menu, synth, transport
        self._session = session = synth.session
        self._originals: WeakKeyDictionary[SoundEntry, tuple[SoundEntry, Region | None]]
        self._originals = WeakKeyDictionary()
        self.fit = make_action(
            self, "Move into Its Range", checkable=True,
            tip="Shift the phrase by whole octaves, to where the instrument plays",
        )  # fmt: skip
        menu.setToolTipsVisible(True)
        menu.aboutToShow.connect(self._fill)
        for signal in (session.selection_changed, session.sound_updated, session.sounds_changed):
            signal.connect(self._enable)
        self._enable()

    def play(self, subject: Subject) -> None:
        """Re-play the selected sound, or its region, as `subject` at the wheel's position."""
        session, tone = self._session, self._synth.tone
        if (entry := session.selected) is None:
            return
        region = session.region
        original = self._originals.get(entry)
        if original and not region and original[0] in session.sounds and has_timbre(original[0]):
            entry, region = original
        solo, at_hand = entry.solo, session.audio if entry is session.selected else None
        octaves = None if self.fit.isChecked() else 0

        def work(progress: Progress) -> Audio:
            audio = at_hand or analysis.audio_of(entry, subtask(progress, 0, 0.1))
            if solo and not region:
                sound = solo.sound(audio)
            else:
                audio = region.cut(audio) if region else audio
                sound = analyse_sound(audio, progress=subtask(progress, 0.1, 0.3))
            timbre = subject.timbre(tone.traits).at(tone.position)
            return Audio(
                play_as(sound, timbre, octaves=octaves, progress=subtask(progress, 0.3, 1))
            )

        source = f"{entry.name} {region.text}" if region else entry.name
        name, jobs = f"{subject.title_at(tone)} playing {source} (synthesised)", self._synth.jobs
        jobs.submit(
            work, partial(self._keep, name, (entry, region)), key=_JOB, title="Re-playing",
            on_error=lambda cause: jobs.failed.emit(f"{source}: {cause}"),
        )  # fmt: skip

    def _keep(self, name: str, original: tuple[SoundEntry, Region | None], audio: Audio) -> None:
        entry = self._session.add_audio(name, audio, origin="synthesised", texture="solo")
        self._originals[entry] = original
        self._transport.play()

    def _enable(self) -> None:
        entry = self._session.selected
        self._menu.menuAction().setEnabled(bool(entry and not entry.is_live and has_timbre(entry)))

    def _fill(self) -> None:
        menu, synth = self._menu, self._synth
        menu.clear()
        if chosen := synth.subject:
            item = menu.addAction(menu_text(synth.title), partial(self.play, chosen))
            item.setToolTip("The sound that is chosen in the synthesiser")
            menu.addSeparator()
        add_subjects(menu, synth, self.play)
        menu.addSeparator()
        menu.addAction(self.fit)
