"""Sinusoidal analysis beside sms-tools, Loris and a bare STFT: one thread, equal window and hop."""

import os
import subprocess
from collections.abc import Callable, Iterator

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from engine.analysis.harmonics import analyse_harmonics
from engine.analysis.sound import analyse_sound
from engine.analysis.tracks import track_partials
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.labels.reading import read_labels
from scripts.benchmarks import peers
from scripts.benchmarks.bench import Bench, Row
from scripts.benchmarks.peers import FFT_SIZE, FLOOR_DB, HOP, PARTIALS, WINDOW, best_time_s

SECONDS = 10


def harmonic(bench: Bench) -> Iterator[Row]:
    audio = _violin(bench)

    def analyse() -> int:
        framing = {"hop_s": HOP / RATE_HZ, "window_s": WINDOW / RATE_HZ}
        return sum(
            len(analyse_harmonics(audio, span, most_partials=PARTIALS, **framing).times_s)
            for span in analyse_sound(audio).spans
        )

    def stft() -> object:
        frames = sliding_window_view(audio.samples, WINDOW)[::HOP]
        return np.abs(scipy.fft.rfft(frames * np.blackman(WINDOW).astype(np.float32), FFT_SIZE))

    # The peers analyse every frame; this program skips what lies between notes.
    covered = analyse() * HOP / len(audio.samples)
    speed, stft_speed = _speeds(analyse, stft)
    yield Row("bare float32 STFT", f"{stft_speed:.0f}× real time")
    yield Row(
        "harmonic analysis, pitch and note splitting included",
        f"{speed:.0f}× real time (notes cover {covered:.0%} of the frames)",
    )
    yield Row("… as a share of the bare STFT's speed", f"{speed / stft_speed:.0%}")
    yield _against(bench, audio, speed, "sms-harmonic", "sms-tools' harmonic model")
    yield _against(bench, audio, speed, "loris", "Loris")


def inharmonic(bench: Bench) -> Iterator[Row]:
    audio = _violin(bench)
    (speed,) = _speeds(
        lambda: track_partials(
            audio, window_length=WINDOW, hop=HOP, floor_db=FLOOR_DB, max_peaks=PARTIALS
        )
    )
    yield Row("inharmonic tracking", f"{speed:.0f}× real time")
    yield _against(bench, audio, speed, "sms-sine", "sms-tools' sine model")


def _violin(bench: Bench) -> Audio:
    """Bowed notes from G3 to E6, end to end, a second of each."""
    paths = {
        sound.midi: sound.path
        for sound in read_labels(bench.data / "notes.csv").sounds
        if sound.instrument == "violin" and sound.midi and sound.midi <= 88 and not sound.technique
    }
    rising = [paths[midi] for midi in sorted(paths)]
    notes = [read_audio(rising[i * len(rising) // SECONDS]).samples for i in range(SECONDS)]
    return Audio(np.concatenate([np.resize(note, RATE_HZ) for note in notes]))


def _speeds(*works: Callable[[], object]) -> list[float]:
    with threadpool_limits(1):
        return [SECONDS / best_time_s(work, 3) for work in works]


def _against(bench: Bench, audio: Audio, speed: float, peer: str, title: str) -> Row:
    what = f"… against {title}"
    if bench.peers is None:
        return Row(what, "not run: needs --peers")
    signal = bench.scratch / "violin.npy"
    np.save(signal, audio.samples)
    output = subprocess.check_output(
        [bench.peers, "-P", peers.__file__, peer, signal],
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    peer_speed = SECONDS / float(output.split()[-1])
    return Row(what, f"{speed / peer_speed:.1f}× (it runs at {peer_speed:.0f}× real time)")
