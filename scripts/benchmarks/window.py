"""The real app's response times. Each run is a new process, driven by `window_probe`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ
from engine.audio.writing import write_wav
from scripts.benchmarks.bench import LOOP_S, RSS_UNIT_BYTES, Bench, Row
from scripts.virtual_display import start_virtual_display


def launch(bench: Bench) -> Iterator[Row]:
    times_s = []
    for _ in range(1 if bench.quick else 3):
        started = time.time()
        times_s.append(_probe(bench, "launch") - started)
    yield Row("launch → drawn 3D space", f"{median(times_s):.2f} s")


def drop(bench: Bench) -> Iterator[Row]:
    long_enough = (a for a in map(read_audio, bench.notes(60)) if a.duration_s >= 3)
    paths = [bench.scratch / f"note {index}.wav" for index in range(7)]
    for path, audio in zip(paths, long_enough, strict=False):
        write_wav(path, audio.samples[: 3 * RATE_HZ])
    times_ms = [1000 * time_s for time_s in _probe(bench, "drop", paths)]
    yield Row(
        "drop a 3 s note → verdict and path on screen",
        f"{median(times_ms):.0f} ms (first {times_ms[0]:.0f}, slowest {max(times_ms):.0f})",
    )


def rotate(bench: Bench) -> Iterator[Row]:
    rate, instruments = _probe(bench, "rotate")
    what = f"rotating with all {instruments} instruments, software OpenGL"
    yield Row(what, f"{rate:.0f} fps")


def stall(bench: Bench) -> Iterator[Row]:
    paths = bench.notes(bench.scaled(500))
    longest_ms = 1000 * _probe(bench, "stall", paths)
    what = f"longest GUI stall while analysing {len(paths)} files"
    yield Row(what, f"{longest_ms:.0f} ms")


def hour(bench: Bench) -> Iterator[Row]:
    loops = bench.scaled(100)
    before, peak = (
        size * RSS_UNIT_BYTES / 1e6 for size in _probe(bench, "memory", [bench.looped(4, loops)])
    )
    what = f"the app, {loops * LOOP_S / 60:.0f} minutes: peak memory"
    yield Row(what, f"{peak:.0f} MB ({before:.0f} MB before the file is opened)")


def _probe(bench: Bench, script: str, paths: Sequence[Path] = ()) -> Any:
    if sys.platform == "linux":
        start_virtual_display()
    output = subprocess.check_output(
        [sys.executable, "-m", "scripts.benchmarks.window_probe", script, *paths],
        env=os.environ | {"TIMBRE_HOME": tempfile.mkdtemp(dir=bench.scratch)},
        timeout=1200,
    )
    return json.loads(output)
