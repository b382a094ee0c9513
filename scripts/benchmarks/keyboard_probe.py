"""Plays single notes in the real window, then a chord. Prints each note's delay in seconds."""

import json
import sys
import time
from unittest.mock import patch

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from engine.audio.types import RATE_HZ
from engine.core.arrays import Float32
from engine.model.file import load_model
from engine.model.queries import instrument_trace
from scripts.benchmarks.keyboard import CHORD
from timbre_gui.shell.app import build_window, favour_gui_thread

_AUDIBLE = 1e-4  # of full scale


def _wait(duration_s: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * duration_s), loop.quit)
    loop.exec()


def main() -> None:
    chord_s, model = float(sys.argv[1]), load_model()
    app = QApplication([])
    window = build_window(model)
    favour_gui_thread(window)
    window.resize(1280, 720)
    window.show()
    window.session.set_space(view="spectrum")
    window.context.editor.add(instrument_trace(model, "cello", "trumpet"))
    window.keyboard.trigger()
    keyboard = window.play_panel.keyboard
    synth, read = keyboard.polysynth, keyboard.polysynth.read
    pressed_at: list[float] = []
    delays_s: list[float] = []

    def timed_read(count: int) -> Float32:
        block = read(count)
        if pressed_at and (audible := np.abs(block) > _AUDIBLE).any():
            delays_s.append(time.perf_counter() - pressed_at.pop() + audible.argmax() / RATE_HZ)
        return block

    _wait(3)
    with patch.object(synth, "read", timed_read):
        for octave in (-1, 1):
            keyboard.letters.shift_octave(octave)
            for letter in map(Qt.Key, b"AWSEDFTGYHUJK"):
                pressed_at[:] = [time.perf_counter()]
                QTest.keyPress(window, letter)
                _wait(0.15)
                QTest.keyRelease(window, letter)
                synth.silence()
                _wait(0.1)
    _wait(1)
    for midi in CHORD[:8]:
        synth.receive([0x90, midi, 100])
    for step in range(round(chord_s / 0.02)):
        synth.receive([0xB0, 1, abs(step * 2 % 254 - 127)])
        _wait(0.02)
    window.close_guards.clear()
    window.close()
    app.quit()
    print(json.dumps(delays_s))


if __name__ == "__main__":
    main()
