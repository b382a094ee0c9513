"""The figures of docs/synthesis.md: synthesised notes against real ones, and before a witness.

    python -m scripts.research.synthesis.study --philharmonia CLONE [--witness CHECKOUT]
        [--spectrograms FILE.png]

"Envelope" is the model without its character, as format 1 sounds. CHECKOUT is a checkout of the
first release, whose recogniser runs unchanged in a process of its own. It is a witness: tune
nothing to it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.signal import butter, sosfilt

from engine.analysis.pitch import track_pitch
from engine.analysis.sound import analyse_sound
from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.audio.writing import write_wav
from engine.cli.arguments import add_model_option
from engine.core.arrays import Array
from engine.core.instruments import family_of
from engine.dsp.mel import mel_filter_bank
from engine.dsp.spectrum import frames, magnitudes, power_to_db, window
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound
from engine.model.character import PART
from engine.model.file import load_model
from engine.model.types import Model
from engine.synthesis.phrases import play_as
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import instrument_timbre
from scripts.build_default_model import balanced_sample, gather
from scripts.data_options import add_data_options

_NOTE_S, _COMPARED_S = 2.0, 0.8
_FFT_SIZE, _HOP, _BANDS, _TOP_HZ, _DEPTH_DB = 2048, 441, 128, 11_025.0, 70.0
_BANK = mel_filter_bank(np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ), _BANDS, low_hz=50, high_hz=_TOP_HZ)
_NOTES = 8  # per instrument and collection
_HUM_HZ = 450
_QUARTILES = (0.25, 0.5, 0.75)
_RANGES = """import engine, json
model = engine.load_model()
print(json.dumps({n: [p.whole.low_midi, p.whole.high_midi] for n, p in model.prototypes.items()}))
"""
_VERDICTS = """import engine, json, sys
print(json.dumps([engine.classify(path).instrument for path in json.load(sys.stdin)]))
"""


def synthesised(model: Model, name: str, midi: float) -> Array:
    return render_note(instrument_timbre(model, name), midi=midi, duration_s=_NOTE_S)


def power_spectrogram(samples: Array, duration_s: float) -> Array:
    """(frames, bins), from where the note first reaches a tenth of its peak."""
    onset = int(np.argmax(np.abs(samples) > 0.1 * np.abs(samples).max()))
    count = round(duration_s * RATE_HZ / _HOP)
    framed = frames(samples, first=onset, hop=_HOP, count=count, length=_FFT_SIZE)
    return np.square(magnitudes(framed, window("blackman", _FFT_SIZE), _FFT_SIZE))


def distance_db(first: Array, second: Array) -> float:
    """The mean difference of two notes' log-mel spectrograms, at equal power."""
    mels = [power_spectrogram(each, _COMPARED_S) @ _BANK for each in (first, second)]
    one, other = (np.maximum(power_to_db(mel / mel.sum(1).mean()), -_DEPTH_DB) for mel in mels)
    return float(np.abs(one - other).mean())


def long_notes(sounds: Sequence[LabelledSound]) -> Iterator[tuple[LabelledSound, int, Array]]:
    """A seeded sample of the real notes that last long enough, with their pitches and samples."""
    real = [s for s in sounds if "soundfont" not in s.technique + s.collection]
    for sound in balanced_sample(real, _NOTES, seed=1):
        samples = read_audio(sound.path).samples
        if sound.midi is not None and len(samples) > (_COMPARED_S + 0.2) * RATE_HZ:
            yield sound, sound.midi, samples


def distances(
    title: str, models: dict[str, Model], sounds: Sequence[LabelledSound],
    learnt: Sequence[LabelledSound],
) -> None:  # fmt: skip
    """Means over instruments, beside that of another real note of the same pitch."""
    rows: dict[str, list[list[float]]] = {}
    for sound, midi, samples in long_notes(sounds):
        name = sound.instrument
        twins = (s for s in learnt if (s.instrument, s.midi) == (name, midi) and s != sound)
        readings = (read_audio(twin.path).samples for twin in twins)
        twin = next((each for each in readings if len(each) > _COMPARED_S * RATE_HZ), None)
        row = [distance_db(samples, synthesised(model, name, midi)) for model in models.values()]
        rows.setdefault(name, []).append(
            [*row, np.nan if twin is None else distance_db(samples, twin)]
        )
    means = {name: np.ma.masked_invalid(each).mean(axis=0) for name, each in rows.items()}
    table = np.ma.array(list(means.values()))
    print(f"{title}: {sum(map(len, rows.values()))} notes of {len(rows)} instruments")
    print("  ", *models, "another real note", sep=" | ")
    for family in dict.fromkeys(map(family_of, means)):
        print("  ", family, table[[family_of(name) == family for name in means]].mean(0).round(1))
    print("   all", table.mean(axis=0).round(2), "closer for", (table[:, 1] < table[:, 0]).sum())


def phrases(model: Model, sounds: Sequence[LabelledSound]) -> None:
    """How closely Play As follows singing, and the same without its upper partials, as a hum."""
    muffle = butter(4, _HUM_HZ, fs=RATE_HZ, output="sos")
    sung = [read_audio(sound.path).samples for sound in sounds if sound.instrument == "voice"]
    for title, takes in ("sung", sung), ("hummed", [sosfilt(muffle, each) for each in sung]):
        cents, correlations = [], []
        for audio in (Audio(take.astype(np.float32)) for take in takes):
            played = play_as(analyse_sound(audio), instrument_timbre(model, "cello"))
            before, after = track_pitch(audio), track_pitch(Audio(played))
            loud = before.voiced & (before.level_db > before.level_db.max() - 25)
            off = np.abs(1200 * np.log2(after.f0_hz / before.f0_hz))
            cents.extend(np.where(after.voiced, off, np.inf)[loud])
            levels_db = np.maximum(after.level_db, after.level_db.max() - 40)
            correlations.append(np.corrcoef(before.level_db[loud], levels_db[loud])[0, 1])
        print(
            f"{len(takes)} {title} phrases: median {np.median(cents):.1f} cents off, "
            f"{np.mean(np.array(cents) < 50):.0%} within 50, levels correlate by "
            f"{min(correlations):.2f} or more"
        )


def witness(models: dict[str, Model], checkout: Path) -> None:
    """How many notes the first release names: its instruments, at the quartiles of their ranges."""

    def ask(program: str, question: object = None) -> str:
        # Under `-c` the working folder comes first on the path, so its `engine` is the one used.
        return subprocess.run(
            [sys.executable, "-B", "-c", program], cwd=checkout, input=json.dumps(question),
            stdout=subprocess.PIPE, text=True, check=True,
        ).stdout  # fmt: skip

    notes = [
        (name, round(low + share * (high - low)))
        for name, (low, high) in json.loads(ask(_RANGES)).items()
        for share in _QUARTILES
    ]
    for title, model in models.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = [str(Path(folder) / f"{index}.wav") for index in range(len(notes))]
            for path, (name, midi) in zip(paths, notes, strict=True):
                write_wav(path, np.pad(synthesised(model, name, midi), RATE_HZ // 10))
            verdicts = json.loads(ask(_VERDICTS, paths))
        missed = [f"{n} {m} as {v}" for (n, m), v in zip(notes, verdicts, strict=True) if v != n]
        print(f"{title}: {len(notes) - len(missed)} of {len(notes)} named; {', '.join(missed)}")


def spectrograms(models: dict[str, Model], sounds: Sequence[LabelledSound], path: Path) -> None:
    """A real note beside each model's, for one instrument of every family."""
    from matplotlib.figure import Figure

    chosen: dict[str, tuple[str, int, Array]] = {}
    for sound, midi, samples in long_notes(sounds):
        if abs(midi - models["character"].prototypes[sound.instrument].whole.typical_midi) <= 6:
            chosen.setdefault(family_of(sound.instrument), (sound.instrument, midi, samples))
    figure = Figure(figsize=(18, 1.3 * len(chosen)), layout="constrained")
    axes = iter(figure.subplots(-(-len(chosen) // 2), 2 * (1 + len(models))).flat)
    for name, midi, samples in chosen.values():
        versions = {title: synthesised(model, name, midi) for title, model in models.items()}
        for title, version in {"real": samples, **versions}.items():
            level_db = power_to_db(power_spectrogram(version, 1.4))[:, : _FFT_SIZE // 4].T
            plot = next(axes)
            plot.imshow(level_db - level_db.max(), "magma", aspect="auto", origin="lower", vmin=-90)
            plot.set(title=f"{name} {midi}, {title}", xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_options(parser)
    add_model_option(parser)
    parser.add_argument("--witness", type=Path, metavar="CHECKOUT")
    parser.add_argument("--spectrograms", type=Path, metavar="FILE.png", help="needs matplotlib")
    parser.add_argument("--no-distances", action="store_true")
    args = parser.parse_args()
    model = load_model(args.model)
    plain = replace(model, parts={name: part for name, part in model.parts.items() if name != PART})
    models = {"envelope": plain, "character": model}
    learnt = gather(args)
    if not args.no_distances:
        seen = {(sound.instrument, sound.collection) for sound in learnt}
        small = read_labels(args.data / "more" / "notes.csv").sounds
        unseen = [sound for sound in small if (sound.instrument, sound.collection) not in seen]
        distances("Collections not learnt from", models, unseen, learnt)
        distances("Within-collection", models, learnt, learnt)
    phrases(model, read_labels(args.data / "more" / "playing.csv").sounds)
    if args.spectrograms:
        spectrograms(models, learnt, args.spectrograms)
    if args.witness:
        witness(models, args.witness)


if __name__ == "__main__":
    main()
