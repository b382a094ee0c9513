"""The real `timbre` commands, each in a process of its own: throughput, scaling and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from scripts.benchmarks.bench import LOOP_S, RSS_UNIT_BYTES, Bench, Row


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
    yield Row(what, f"{speed:.0f}× real time")


def many_files(bench: Bench) -> Iterator[Row]:
    paths = bench.notes(bench.scaled(50))
    start_up_s = _start_up_s(bench, "classify")
    few, many = (_timbre("classify", paths * times, "--jobs", "1") for times in (1, 10))
    ratio = (many.processor_s - start_up_s) / (few.processor_s - start_up_s)
    what = f"classify, {many.files} files against {few.files}"
    yield Row(what, f"{ratio:.1f}× the time")


def against_basic_pitch(bench: Bench) -> Iterator[Row]:
    for loops in (1,) if bench.quick else (1, 5, 20):
        path, ours_s, theirs_s = bench.looped(4, loops), [], []
        what = f"`timbre detect` against Basic Pitch, {loops * LOOP_S} s of a quartet"
        if bench.basic_pitch is None:
            yield Row(what, "not run: needs --basic-pitch")
            continue
        for _ in range(1 if bench.quick else 3):
            output = tempfile.mkdtemp(dir=bench.scratch)
            ours_s.append(_timbre("detect", [path], "--export", "midi", "-o", output).wall_s)
            theirs_s.append(_basic_pitch_s(bench.basic_pitch, path, output))
        ours, theirs = median(ours_s), median(theirs_s)
        yield Row(what, f"{theirs / ours:.1f}× as fast ({ours:.1f} s against {theirs:.1f} s)")


def _basic_pitch_s(program: Path, path: Path, output: str) -> float:
    # It may use every core, as it would for a user.
    env = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    started = time.perf_counter()
    subprocess.run([program, output, path], env=env, capture_output=True, check=True)
    wall_s = time.perf_counter() - started
    if not any(Path(output).glob("*_basic_pitch.mid")):
        raise SystemExit("Basic Pitch wrote no MIDI file")
    return wall_s


def classify_hour(bench: Bench) -> Iterator[Row]:
    return _long_recording(bench, "classify", voices=1)


def detect_hour(bench: Bench) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(dir=bench.scratch) as output:
        yield from _long_recording(bench, "detect", "--export", "stems", "-o", output, voices=4)


def describe_hour(bench: Bench) -> Iterator[Row]:
    run = _timbre("describe", [bench.looped(1, bench.scaled(100))])
    yield _memory_row(f"describe, {run.audio_s / 60:.0f} minutes", run)


def _long_recording(bench: Bench, command: str, *options: str, voices: int) -> Iterator[Row]:
    loops = bench.scaled(10)
    start_up_s = _start_up_s(bench, command)
    short, long = (
        _timbre(command, [bench.looped(voices, count)], *options) for count in (loops, 10 * loops)
    )
    ratio = (long.processor_s - start_up_s) / (short.processor_s - start_up_s)
    what = f"{command}{' with stems' if options else ''}, {long.audio_s / 60:.0f} minutes"
    yield Row(
        f"{what} against {short.audio_s / 60:.2g}",
        f"{ratio:.1f}× the time ({long.audio_s / long.wall_s:.0f}× real time)",
    )
    yield _memory_row(what, long)


def _memory_row(what: str, run: _Run) -> Row:
    return Row(f"{what}: peak memory", f"{run.peak_bytes / 1e6:.0f} MB")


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
    peak_bytes = usage.ru_maxrss * RSS_UNIT_BYTES
    return _Run(wall_s, usage.ru_utime + usage.ru_stime, audio_s, len(lines), peak_bytes)
