"""`timbre synth`: a note, a MIDI file or a re-played phrase; an SFZ instrument or a wavetable."""

import argparse
import difflib
import math
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from engine.analysis.sound import Sound, analyse_sound
from engine.audio.reading import read_audio
from engine.audio.writing import write_wav
from engine.cli.arguments import add_model_option, pitch
from engine.cli.terminal import ProgressBar, UsageError, printable, tell
from engine.core.arrays import Array
from engine.core.errors import AudioError
from engine.core.instruments import instrument_named
from engine.core.progress import Progress
from engine.core.tuning import HIGHEST_MIDI, LOWEST_MIDI
from engine.export.sfz import export_sfz, sample_folder
from engine.export.wavetable import export_wavetable
from engine.labels.names import instrument_name
from engine.live.midi_file import read_midi, render_midi
from engine.model.file import load_model
from engine.model.types import Model
from engine.recognition.verdict import classify_sound
from engine.space.traces import Trace
from engine.storage.files import check_writable
from engine.synthesis.phrases import play_as
from engine.synthesis.rendering import render_note
from engine.synthesis.timbre import (
    Timbre,
    instrument_timbre,
    morph_timbre,
    point_timbre,
    sound_timbre,
    trace_timbre,
)
from engine.synthesis.voice import USUAL_VELOCITY

_POINT = "point:"
_FARTHEST = 20.0  # standard deviations
_MIDDLE_C, _SECONDS = 60, 2.0
# What each kind of result is called, and the options that mean something for it.
_RESULTS = {
    "note": ("a single note", {"pitch", "seconds", "velocity", "amount"}),
    "midi": ("--midi", {"midi", "amount"}),
    "phrase": ("--phrase", {"phrase", "octaves", "amount"}),
    "wavetable": ("--wavetable", {"wavetable", "pitch"}),
    "sfz": ("an SFZ instrument", {"amount"}),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add = parser.add_argument
    add(
        "timbres", nargs="+", metavar="INSTRUMENT",
        help="an instrument, a recording, or a point such as point:0.5,-1; several make a morph",
    )  # fmt: skip
    add("-o", "--output", type=Path, required=True, metavar="OUT", help="a .wav or a .sfz file")
    add("--pitch", type=_key, help="such as 60 or C4 (default: C4, or its octave within range)")
    add("--seconds", type=_within(0.05, 600, float), metavar="S", help="the length (default: 2)")
    add("--velocity", type=_within(1, 127, int), metavar="1-127", help="how hard it is played")
    add(
        "--amount", type=_within(0, 1, float), metavar="0-1",
        help="a place along the morph (default: a note travels all of it; else 0.5)",
    )  # fmt: skip
    add("--midi", type=Path, metavar="FILE", help="play a MIDI file")
    add("--phrase", type=Path, metavar="FILE", help="re-play a recorded solo")
    add("--octaves", type=_octaves, metavar="N|fit", help="move the phrase (default: 0)")
    add("--wavetable", action="store_true", default=None, help="save 2,048-sample frames")
    add_model_option(parser)
    add("-q", "--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> int:
    """Make and save one result."""
    result, output = _checked_result(args), args.output
    check_writable(output)
    timbre = _timbre(load_model(args.model), args.timbres)
    amount = 0.5 if args.amount is None else args.amount
    midi = args.pitch or _usual_pitch(timbre)
    with ProgressBar(quiet=args.quiet) as bar:

        def progress(fraction: float, message: str) -> None:
            bar(fraction, message or "Synthesising")

        if result == "sfz":
            export_sfz(output, timbre.at(amount), progress=progress)
        elif result == "wavetable":
            export_wavetable(output, timbre, midi=midi)
        elif result == "midi":
            events = read_midi(args.midi)
            write_wav(output, render_midi(timbre, events, position=amount, progress=progress))
        elif result == "phrase":
            write_wav(output, _phrase(args.phrase, timbre.at(amount), args.octaves, progress))
        else:
            samples = render_note(
                timbre if args.amount is None else timbre.at(amount), midi=midi,
                duration_s=args.seconds or _SECONDS, progress=progress,
                velocity=args.velocity / 127 if args.velocity else USUAL_VELOCITY,
            )  # fmt: skip
            write_wav(output, samples)
    beside = f" and {sample_folder(output)}" if result == "sfz" else ""
    print(printable(f"Saved {output}{beside}"))
    return 0


def _checked_result(args: argparse.Namespace) -> str:
    """A key of `_RESULTS`."""
    suffix = args.output.suffix.lower()
    if suffix not in (".wav", ".sfz"):
        raise UsageError(f"the output must end in .wav or .sfz: {args.output}")
    options = {option for _, own in _RESULTS.values() for option in own}
    given = {option for option in options if getattr(args, option) is not None}
    result = "sfz" if suffix == ".sfz" else next((r for r in _RESULTS if r in given), "note")
    title, meaningful = _RESULTS[result]
    if stray := sorted(given - meaningful):
        raise UsageError(f"--{stray[0]} does not go with {title}")
    if "amount" in given and len(args.timbres) < 2:
        raise UsageError("--amount needs two instruments to morph between")
    for source in filter(None, [*args.timbres, args.midi, args.phrase]):
        with suppress(OSError, ValueError):
            if args.output.samefile(source):
                raise UsageError(f"the output would replace {source}")
    return result


def _timbre(model: Model, words: Sequence[str]) -> Timbre:
    if len(words) > 1 and all(word.startswith(_POINT) for word in words):
        return trace_timbre(model, Trace.through("", [_point(model, word) for word in words]))
    timbres = [_named(model, word) for word in words]
    if len(timbres) == 1:
        return timbres[0]
    stops = tuple(each.stops[0] for each in timbres)
    return replace(morph_timbre(timbres[0], timbres[-1]), stops=stops)


def _named(model: Model, word: str) -> Timbre:
    if word.startswith(_POINT):
        return point_timbre(model, _point(model, word))
    name = word if word in model.names else instrument_name(word)[0]
    if name in model.names and not (Path(word).suffix and os.path.lexists(word)):
        return instrument_timbre(model, name)
    if os.path.lexists(word) or Path(word).suffix:
        with _naming(word):
            sound = _sound(word)
            heard = classify_sound(sound, model).instrument if model.names else None
            return sound_timbre(sound, decays=instrument_named(heard).decays if heard else None)
    meant = difflib.get_close_matches(name, model.names, 1)
    hint = f"did you mean '{meant[0]}'?" if meant else "'timbre describe --instruments' lists them"
    raise UsageError(f"'{word}' is no file, and no instrument of this model; {hint}")


def _point(model: Model, word: str) -> Array:
    count = model.space.dimensions
    with suppress(ValueError):
        point = np.array([float(each) for each in word.removeprefix(_POINT).split(",")])
        if len(point) <= count and (np.abs(point) <= _FARTHEST).all():
            return np.pad(point, (0, count - len(point)))
    raise UsageError(f"'{word}' is no point: give up to {count} numbers within ±{_FARTHEST:g}")


def _phrase(path: Path, timbre: Timbre, octaves: int | str | None, progress: Progress) -> Array:
    with _naming(path):
        sound = _sound(path)
        steps = None if isinstance(octaves, str) else octaves or 0
        return play_as(sound, timbre, octaves=steps, progress=progress)


def _sound(path: str | Path) -> Sound:
    audio = read_audio(path)
    for warning in audio.warnings:
        tell(f"{path}: {warning}")
    return analyse_sound(audio)


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from error


def _usual_pitch(timbre: Timbre) -> int:
    low, high = timbre.range_midi
    if low <= _MIDDLE_C <= high:
        return _MIDDLE_C
    return min(max(12 * round((low + high) / 24), low), high)


def _key(text: str) -> int:
    if not LOWEST_MIDI <= (midi := pitch(text)) <= HIGHEST_MIDI:
        raise argparse.ArgumentTypeError(f"{text!r} is not between A0 (21) and C8 (108)")
    return midi


def _octaves(text: str) -> float | str:
    return text if text == "fit" else _within(-4, 4, int)(text)


def _within(low: float, high: float, kind: Callable[[str], float]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        value = math.nan
        with suppress(ValueError):
            value = kind(text)
        if not low <= value <= high:
            what = "whole number" if kind is int else "number"
            raise argparse.ArgumentTypeError(f"{text!r} is not a {what} from {low:g} to {high:g}")
        return value

    return parse
