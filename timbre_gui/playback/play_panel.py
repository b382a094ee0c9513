"""The foot of the window: the synthesiser's bar, and below it the keyboard."""

from PySide6.QtWidgets import QFrame, QWidget

from timbre_gui.playback.keyboard import Keyboard
from timbre_gui.playback.loudspeaker import Loudspeaker
from timbre_gui.playback.sound_bar import SoundBar
from timbre_gui.playback.synth import Synth
from timbre_gui.widgets.layouts import stack


class PlayPanel(QWidget):
    """One for all the views, so that what is played stays put from tab to tab."""

    def __init__(self, window: QWidget, synth: Synth, loudspeaker: Loudspeaker) -> None:
        super().__init__()
        self.bar, self.keyboard = SoundBar(synth), Keyboard(window, synth, loudspeaker)
        rule = QFrame()
        rule.setProperty("role", "bar")
        rule.setFixedHeight(1)
        stack(self, rule, self.bar, self.keyboard)
