"""The keyboard: what its voices cost, and how it plays in the real app through PulseAudio."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from engine.audio.types import RATE_HZ
from engine.live.playback import KEYS_BLOCK
from engine.live.polysynth import MOST_VOICES, Polysynth
from engine.model.file import load_model
from engine.model.queries import instrument_trace
from engine.synthesis.timbre import instrument_timbre, trace_timbre
from scripts.benchmarks.bench import Bench, Row
from scripts.virtual_display import start_virtual_display
from scripts.virtual_sound import Pulse

CHORD = (36, 43, 48, 52, 55, 60, 64, 67, 70, 72, 76, 79)
"""From C2 up. Low notes have the most partials."""
_GAP_SAMPLES = 16


def voices(bench: Bench) -> Iterator[Row]:
    model, blocks = load_model(), bench.scaled(10) * RATE_HZ // KEYS_BLOCK
    cello = instrument_timbre(model, "cello")
    trace = trace_timbre(model, instrument_trace(model, "cello", "trumpet"))
    for count, timbre, what in (
        (8, cello, "cello"),
        (MOST_VOICES, cello, "cello"),
        (8, trace, "a trace, with the wheel moving"),
    ):
        synth, times_s = Polysynth(timbre), []
        for midi in CHORD[:count]:
            synth.press(midi, 100)
        synth.read(KEYS_BLOCK)
        for block in range(blocks):
            synth.position = abs(block / 100 % 2 - 1)
            started = time.thread_time()
            synth.read(KEYS_BLOCK)
            times_s.append(time.thread_time() - started)
        shares = np.array(times_s) * RATE_HZ / KEYS_BLOCK
        measured = f"{shares.mean():.0%} of a core ({shares.max():.0%} in the worst block)"
        yield Row(f"keyboard, {count} voices of {what}", measured)


def keys(bench: Bench) -> Iterator[Row]:
    if sys.platform != "linux" or not shutil.which("pulseaudio"):
        yield Row("keyboard in the app", "needs Linux and PulseAudio")
        return
    (folder := bench.scratch / "pulse").mkdir()
    pulse = Pulse(folder)
    start_virtual_display()
    with patch.dict(os.environ, pulse.variables, TIMBRE_HOME=str(folder)):
        try:
            pulse.start()
            finish = pulse.record()
            probe = [sys.executable, "-m", "scripts.benchmarks.keyboard_probe"]
            answer = subprocess.run(
                [*probe, str(bench.scaled(20))], cwd=Path(__file__).parents[2], check=True,
                stdout=subprocess.PIPE, timeout=120,
            )  # fmt: skip
            heard = finish()
        finally:
            pulse.stop()
    delays_ms = 1000 * np.array(json.loads(answer.stdout))
    measured = f"{np.median(delays_ms):.0f} ms (slowest of {len(delays_ms)}: {delays_ms.max():.0f})"
    yield Row("key → sound in the app, the device's buffer aside", measured)
    # The probe ends on its chord, a second of silence after the single notes.
    sounding = np.flatnonzero(heard)
    steps = np.diff(sounding)
    first = np.flatnonzero(steps > RATE_HZ * 0.8)[-1] + 1
    what = f"dropouts in {(sounding[-1] - sounding[first]) / RATE_HZ:.0f} s of 8 voices in the app"
    yield Row(f"{what}, with the wheel moving", str((steps[first:] > _GAP_SAMPLES).sum()))
