"""Remakes the pictures in docs/images from the real app and real recordings.

python -m scripts.make_screenshots [--data ../shared/data]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.audio.writing import write_wav
from engine.model.file import load_model
from scripts.virtual_display import start_virtual_display
from timbre_gui.shell.app import build_window
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.views.space3d.tab import SpaceTab
from timbre_gui.views.space3d.view import SpaceView
from timbre_gui.widgets.style import apply_theme

_ROOT = Path(__file__).resolve().parents[1]
_URMP = "performances/urmp"
_CLIPS, _CLARINETS = "performances/medley-solos", ("139_1", "141_2")
_WINDS = ("2_flute", "3_oboe", "4_clarinet", "5_bassoon")
_SHOWN_NOTE_S = 0.8
# The name shown, the stems to sum, and the stretch of them in seconds.
_EXCERPTS = (
    ("Miserere, part 3.wav", ["miserere-40_3_oboe"], 2.2, 11.0),
    ("Chorale, part 3.wav", ["chorale-43_3_horn"], 2.0, 14.0),
    ("Jerusalem, part 1.wav", ["jerusalem-39_1_violin"], 5.0, 17.0),
    ("Miserere, four parts.wav", [f"miserere-40_{part}" for part in _WINDS], 2.0, 17.0),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=_ROOT.parent / "shared" / "data")
    parser.add_argument("--output", type=Path, default=_ROOT / "docs" / "images")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    if sys.platform == "linux":
        start_virtual_display()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["TIMBRE_HOME"] = folder
        app = QApplication([])
        window = build_window(load_model())
        _shoot(window, _cut_excerpts(args.data, Path(folder)), args.data, args.output)
        window.close()
        app.quit()


def _cut_excerpts(data: Path, folder: Path) -> list[Path]:
    for name, stems, start_s, stop_s in _EXCERPTS:
        stretch = slice(round(start_s * RATE_HZ), round(stop_s * RATE_HZ))
        mix = np.sum(
            [read_audio(data / _URMP / f"{s}.ogg").samples[stretch] for s in stems], axis=0
        )
        write_wav(folder / name, 0.8 * mix / np.abs(mix).max())
    return [folder / name for name, *_ in _EXCERPTS]


def _shoot(window: MainWindow, sounds: list[Path], data: Path, output: Path) -> None:
    session, space = window.session, window.findChild(SpaceTab)
    assert space is not None

    def save(name: str, widget: QWidget) -> None:
        _settle(window, space.view)
        if not widget.grab().save(str(output / name), quality=0):
            raise SystemExit(f"cannot write {output / name}")

    apply_theme("dark")
    window.resize(1440, 900)
    window.reset_layout()
    window.show()
    session.add_files(sounds)
    _settle(window, space.view)
    window.transport.seek(_SHOWN_NOTE_S)
    session.choose_note(session.sounds[0].notes.at(_SHOWN_NOTE_S))
    save("explorer.png", window)

    window.resize(1280, 800)
    window.reset_layout()
    clarinets = session.add_files([data / _CLIPS / f"clarinet_{each}.ogg" for each in _CLARINETS])
    session.compare(clarinets)
    save("comparison.png", window)
    session.remove(clarinets)

    session.set_shown([])
    session.set_space(view="spectrum")
    session.select(session.sounds[-1])
    save("ensemble.png", window)

    apply_theme("light")
    session.remove(session.sounds)
    session.set_space(view="identity")
    session.set_shown(session.model.names)
    save("all-instruments.png", space)


def _settle(window: MainWindow, view: SpaceView) -> None:
    """Run the app until it has been at rest for a moment."""
    calm_turns = 0
    while calm_turns < 4:
        loop = QEventLoop()
        QTimer.singleShot(80, loop.quit)
        loop.exec()
        calm_turns = calm_turns + 1 if window.jobs.idle and view.at_rest else 0


if __name__ == "__main__":
    main()
