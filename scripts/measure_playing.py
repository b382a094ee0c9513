"""Measures the figures of synthesis round trips (docs/synthesis.md) and live input (live.md)."""

import argparse
import itertools
import mmap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.cli.arguments import add_model_option
from engine.core.arrays import Array
from engine.core.instruments import FIRST_LAUNCH
from engine.core.tuning import note_name
from engine.dsp.spectrum import resample
from engine.labels.reading import read_labels
from engine.live.estimators import STEP_S, EnsembleEstimator, Estimator, SoloEstimator, result_text
from engine.live.stream import LiveStream
from engine.model.file import load_model
from engine.model.queries import instrument_points, note_path
from engine.model.types import Model
from engine.recognition.types import Verdict
from engine.recognition.verdict import classify_sound
from engine.synthesis.points import synthesise_point
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import instrument_timbre

_DEVICE_RATE_HZ, _BLOCK = 48_000, 1024
_ROOM_NOISE = 10 ** (-66 / 20)
_NOTES = 200


def point_round_trips(model: Model) -> None:
    """Synthesise each instrument's point, analyse it, and see how far off it lands."""
    for midi in (36, 48, 60, 72):
        errors = []
        for point in instrument_points(model, model.names):
            sound = analyse_sound(Audio(synthesise_point(model, point, midi=midi, duration_s=0.6)))
            errors.append(np.median(note_path(model, sound.note(sound.main_index)), 0) - point)
        three, every = (np.linalg.norm(np.array(errors)[:, :n], axis=1) for n in (3, None))
        print(
            f"point at {note_name(midi)}: off by {np.median(three):.2f} (worst {three.max():.2f}) "
            f"in 3 components, {np.median(every):.2f} (worst {every.max():.2f}) in all"
        )


def prototype_round_trips(model: Model) -> None:
    """Classify the first-launch prototypes at every pitch from C4 to B5."""
    for name in FIRST_LAUNCH:
        midis, among_five, among_all = range(60, 84), 0, 0
        for midi in midis:
            samples = render_note(instrument_timbre(model, name), midi=midi, duration_s=2)
            verdict = classify_sound(analyse_sound(Audio(samples)), model, method="sst-kl")
            among_all += verdict.instrument == name
            among_five += next(n for n, _ in verdict.ranking if n in FIRST_LAUNCH) == name
        print(f"{name}: {among_five} of {len(midis)} among the five, {among_all} among all")


def first_verdicts(model: Model, paths: Sequence[Path]) -> None:
    """From a note's onset to the first verdict: the sound needed plus the time to judge it."""
    generator, delays_s = np.random.default_rng(0), []
    for path in paths:
        audio = read_audio(path)
        if not (spans := analyse_sound(audio).spans):
            continue
        lead = round(generator.uniform(0.6, 0.7) * RATE_HZ)
        samples = np.pad(0.3 * audio.samples[: 3 * RATE_HZ], (lead, 0))
        samples += _ROOM_NOISE * generator.standard_normal(len(samples), np.float32)
        stream = LiveStream(SoloEstimator(model), rate_hz=_DEVICE_RATE_HZ, channels=2, take_s=4)
        delay_s = np.inf
        for block in _blocks([samples]):
            started_s = time.process_time()
            if any(reading.estimate.result for reading in stream.feed(block)):
                heard_s = stream.duration_s - lead / RATE_HZ - spans[0].onset_s
                delay_s = heard_s + time.process_time() - started_s
                break
        delays_s.append(delay_s)
    median, most = 1000 * np.percentile(delays_s, [50, 95], method="higher")
    within = np.mean(np.array(delays_s) < 0.4)
    print(
        f"first verdict, {len(delays_s)} notes: median {median:.0f} ms, 95th percentile "
        f"{most:.0f} ms, {within:.1%} within 400 ms, {np.sum(np.array(delays_s) < 0)} early"
    )


def load(title: str, make_judge: Callable[[], Estimator], pieces: Sequence[Array]) -> None:
    """The share of one core, and how often the running result changes."""
    spent_s, heard_s, changes = 0.0, 0.0, 0
    for piece in pieces:
        stream = LiveStream(make_judge(), rate_hz=_DEVICE_RATE_HZ, channels=2, take_s=10)
        blocks, started_s = list(_blocks([piece])), time.process_time()
        results = [reading.estimate.result for block in blocks for reading in stream.feed(block)]
        spent_s += time.process_time() - started_s
        heard_s += stream.duration_s
        names = [r.instrument if isinstance(r, Verdict) else result_text(r) for r in results if r]
        changes += sum(before != after for before, after in itertools.pairwise(names))
    print(
        f"{title}: {spent_s / heard_s:.1%} of a core, {60 * changes / heard_s:.1f} changes a minute"
    )


def memory(model: Model, pieces: Sequence[Array], minutes: int) -> None:
    """Resident memory (Linux) as a long stream goes by, judged at every tenth step to save time."""
    stream = LiveStream(SoloEstimator(model), rate_hz=_DEVICE_RATE_HZ, channels=2)
    marks = sorted({max(minutes * share // 12, 1) for share in (1, 3, 6, 12)})
    for block in _blocks(itertools.cycle(pieces), round(10 * STEP_S * _DEVICE_RATE_HZ)):
        stream.feed(block, hurry=True)
        if stream.duration_s >= 60 * marks[0]:
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            print(f"after {marks.pop(0)} min: {pages * mmap.PAGESIZE / 1e6:.0f} MB")
            if not marks:
                return


def _blocks(pieces: Iterable[Array], size: int = _BLOCK) -> Iterator[Array]:
    """Stereo blocks at the rate of a usual sound card."""
    for piece in pieces:
        stereo = np.repeat(resample(piece, RATE_HZ, _DEVICE_RATE_HZ)[:, None], 2, axis=1)
        yield from np.split(stereo, range(size, len(stereo), size))


def main() -> None:
    """Print every figure."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with notes.csv and performances.csv")
    parser.add_argument("--minutes", type=int, default=60, help="of the memory test; 0 skips it")
    add_model_option(parser)
    args = parser.parse_args()
    model = load_model(args.model)
    point_round_trips(model)
    prototype_round_trips(model)
    notes = read_labels(args.data / "notes.csv").sounds
    first_verdicts(model, [sound.path for sound in notes[:: len(notes) // _NOTES][:_NOTES]])
    stems = [
        s for s in read_labels(args.data / "performances.csv").sounds if s.collection == "urmp"
    ]
    pieces = [read_audio(stem.path).samples[: 20 * RATE_HZ] for stem in stems]
    load("solo", lambda: SoloEstimator(model), pieces[::3])
    bands: dict[str, list[Array]] = {}
    for stem, piece in zip(stems, pieces, strict=True):
        bands.setdefault(stem.extra["piece"], []).append(np.resize(piece, 20 * RATE_HZ))
    mixes = [np.mean(band[:4], axis=0) for band in bands.values() if len(band) > 1]
    load("ensemble", lambda: EnsembleEstimator(model), mixes)
    if args.minutes:
        memory(model, pieces, args.minutes)


if __name__ == "__main__":
    main()
