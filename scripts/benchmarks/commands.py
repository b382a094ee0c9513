"""The real `timbre` commands, each in a process of its own: throughput, scaling and memory."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.labels.reading import read_labels
from scripts.benchmarks.bench import Bench, Row

_FILE_RATE_HZ = 48_000
_LOOP_S = 36


@dataclass(frozen=True)
class _Run:
    wall_s: float
    processor_s: float
    audio_s: float
    files: int
    peak_bytes: int


def folder(bench: Bench) -> Iterator[Row]:
    run = _timbre("classify", [bench.data / "notes" / ("oboe" if bench.quick else "")])
    speed = run.audio_s / run.wall_s
    what = f"`timbre classify` on a folder of {run.files:,} notes, start-up included"
    yield Row(what, f"{speed:.0f}× real time", "100×", speed >= 100)


def many_files(bench: Bench) -> Iterator[Row]:
    paths = bench.notes(bench.scaled(50))
    start_up_s = _start_up_s(bench, "classify")
    few, many = (_timbre("classify", paths * times, "--jobs", "1") for times in (1, 10))
    ratio = (many.processor_s - start_up_s) / (few.processor_s - start_up_s)
    what = f"classify, {many.files} files against {few.files}"
    yield Row(what, f"{ratio:.1f}× the time", "11×", ratio <= 11)


def classify_hour(bench: Bench) -> Iterator[Row]:
    return _long_recording(bench, "classify", voices=1)


def detect_hour(bench: Bench) -> Iterator[Row]:
    return _long_recording(bench, "detect", voices=4)


def _long_recording(bench: Bench, command: str, *, voices: int) -> Iterator[Row]:
    loops = bench.scaled(10)
    start_up_s = _start_up_s(bench, command)
    short, long = (_timbre(command, [_looped(bench, voices, n)]) for n in (loops, 10 * loops))
    ratio = (long.processor_s - start_up_s) / (short.processor_s - start_up_s)
    what = f"{command}, {long.audio_s / 60:.0f} minutes"
    yield Row(
        f"{what} against {short.audio_s / 60:.2g}",
        f"{ratio:.1f}× the time ({long.audio_s / long.wall_s:.0f}× real time)",
        "11×",
        ratio <= 11,
    )
    is_met = None if bench.quick else long.peak_bytes < 1e9
    yield Row(f"{what}: peak memory", f"{long.peak_bytes / 1e6:.0f} MB", "1 GB an hour", is_met)


def _looped(bench: Bench, voices: int, loops: int) -> Path:
    """A 48 kHz WAV file that repeats some parts of a real chorale."""
    sounds = read_labels(bench.data / "performances.csv").sounds
    stems = [sound.path for sound in sounds if sound.extra["ensemble"] == "chorale-43"][:voices]
    parts = [np.resize(read_audio(stem).samples, _LOOP_S * RATE_HZ) for stem in stems]
    loop = soxr.resample(np.mean(parts, axis=0), RATE_HZ, _FILE_RATE_HZ)
    path = bench.scratch / "long.wav"
    with soundfile.SoundFile(path, "w", _FILE_RATE_HZ, 1, "PCM_16") as file:
        for _ in range(loops):
            file.write(loop)
    return path


def _start_up_s(bench: Bench, command: str) -> float:
    """Left in, it would flatter the ratios."""
    return min(_timbre(command, bench.notes(1)).processor_s for _ in range(2))


def _timbre(command: str, inputs: Sequence[Path], *options: str) -> _Run:
    words = [sys.executable, "-m", "timbre_gui", command, "--json", "--quiet", *options]
    started = time.perf_counter()
    with subprocess.Popen([*words, *inputs], stdout=subprocess.PIPE) as process:
        lines = list(process.stdout or ())
        _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - started
    if status:
        raise SystemExit(f"timbre {command} failed: {[x for x in lines if b'error' in x][:1]}")
    audio_s = sum(json.loads(line)["duration"] for line in lines)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return _Run(wall_s, usage.ru_utime + usage.ru_stime, audio_s, len(lines), peak_bytes)
