"""Remakes the pictures in docs/images from the real app and real recordings. Needs Linux.

    python -m scripts.make_screenshots WORK --philharmonia CLONE

The built-in model has heard every recording that we have. So the app is given the networks in WORK
that were trained without Medley-solos and Philharmonia, and a map of their own, and is shown those.
"""

import argparse
import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication, QWidget

from engine.audio.reading import read_audio
from engine.audio.writing import write_wav
from engine.core.arrays import Array
from engine.model.identity import PART as MAP
from engine.model.queries import instrument_trace
from scripts.build_default_model import add_analysis_options
from scripts.research.ensembles import material
from scripts.research.ensembles.left_out import Setup, left_out_network
from scripts.research.identity.measure import left_out_map
from scripts.research.sampler.bank import cached
from scripts.virtual_display import start_virtual_display
from scripts.virtual_sound import Pulse
from timbre_gui.shell.app import build_window
from timbre_gui.shell.main_window import MainWindow
from timbre_gui.views.live.strip import LiveStrip
from timbre_gui.views.space3d.tab import SpaceTab
from timbre_gui.widgets.style import apply_theme

_CLIPS = {
    "Violin solo": "violin_191_1", "Clarinet, take 1": "clarinet_139_1",
    "Clarinet, take 2": "clarinet_141_2", "Flute": "flute_161_2",
}  # fmt: skip
_QUARTET = {"flute", "clarinet", "horn", "bassoon"}
_LISTENING_MS = 7000


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[1] / "docs/images")
    add_analysis_options(parser)
    args = parser.parse_args()
    args.networks = args.work
    setup = Setup(args, {})
    model = setup.model("philharmonia")
    own_map = cached(args.work / "left-out-map", lambda: left_out_map(args))
    model = replace(model, parts={**model.parts, MAP: own_map})
    start_virtual_display()
    with tempfile.TemporaryDirectory() as name, left_out_network(args.work):
        pulse = Pulse(Path(name))
        os.environ.update(pulse.variables, TIMBRE_HOME=name)
        pulse.start()
        app = QApplication([])
        window = build_window(model)
        try:
            _shoot(window, _recordings(setup, Path(name)), pulse, args.output)
        finally:
            window.close_guards.clear()
            window.close()
            pulse.stop()
        app.quit()


def _recordings(setup: Setup, folder: Path) -> list[Path]:
    clips = setup.args.data / "performances" / "medley-solos"
    sounds: dict[str, Array] = {
        name: read_audio(clips / f"{clip}.ogg").samples for name, clip in _CLIPS.items()
    }
    random = setup.random()
    chorales = (material.chorale(random, setup.orchestra, 4, duration_s=14) for _ in range(200))
    quartet = next(each for each in chorales if set(dict(each.stems)) == _QUARTET)
    sounds["Wind quartet"] = quartet.audio.samples
    for name, samples in sounds.items():
        write_wav(folder / f"{name}.wav", 0.8 * samples / np.abs(samples).max())
    return [folder / f"{name}.wav" for name in sounds]


def _shoot(window: MainWindow, paths: list[Path], pulse: Pulse, output: Path) -> None:
    session, space = window.session, window.findChild(SpaceTab)
    assert space is not None

    def settle() -> None:
        calm_turns = 0
        while calm_turns < 4:
            _wait(80)
            calm_turns = calm_turns + 1 if window.jobs.idle and space.view.at_rest else 0

    def save(name: str, widget: QWidget = window) -> None:
        if not widget.grab().save(str(output / name), quality=0):
            raise SystemExit(f"cannot write {output / name}")

    apply_theme("dark")
    window.resize(1280, 760)
    window.reset_layout()
    window.show()
    _, first, second, _, quartet = session.add_files(paths)
    settle()
    save("explorer.png")

    session.select(quartet)
    settle()
    save("ensemble.png")

    write_wav(pulse.folder / "live.wav", np.tile(read_audio(paths[3]).samples, 5))
    pulse.play(pulse.folder / "live.wav")
    listen = next(action for action in window.toolbar.actions() if action.text() == "Listen")
    listen.trigger()
    _wait(_LISTENING_MS)
    save("live.png")
    listen.trigger()
    settle()
    session.remove(session.sounds[len(paths) :])
    for strip in window.findChildren(LiveStrip):
        strip.hide()

    apply_theme("light")
    session.compare([first, second])
    settle()
    save("comparison.png")

    apply_theme("dark")
    session.remove(session.sounds)
    space.draw.trigger()
    window.keyboard.trigger()
    window.context.editor.add(instrument_trace(session.model, "clarinet", "violin"))
    _wait(1500)
    window.notify("")
    save("playing.png")


def _wait(duration_ms: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(duration_ms, loop.quit)
    loop.exec()


if __name__ == "__main__":
    main()
