"""`timbre listen`: the instrument that a microphone hears, as it plays."""

import argparse
import json
import shutil
import signal
import sys
from pathlib import Path

from engine.audio.writing import write_wav
from engine.cli.arguments import add_instruments_option, add_model_option
from engine.cli.detect import possible_instruments
from engine.cli.terminal import UsageError, printable, tell
from engine.core.wording import tuning_text
from engine.detection.detect import DETECTORS
from engine.detection.types import Detection
from engine.export.reports import Report, detection_report, verdict_report
from engine.live.devices import DeviceError, input_devices
from engine.live.estimators import (
    EnsembleEstimator,
    Estimator,
    SoloEstimator,
    pitch_text,
    result_text,
)
from engine.live.listener import Listener, Take
from engine.live.stream import LONGEST_TAKE_S, Reading
from engine.model.file import load_model
from engine.recognition.registry import CLASSIFIERS
from engine.recognition.types import Verdict
from engine.storage.files import check_writable

_METER_CELLS, _METER_RANGE_DB = 20, 70.0
_SUMMARY_KEYS = ("instrument", "confidence", "family", "summary", "instruments")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the subcommand's options."""
    add = parser.add_argument
    add("--list-devices", action="store_true", help="list the input devices and exit")
    add("--device", metavar="NAME", help="a device's name, or part of it (default: the system's)")
    add("--ensemble", action="store_true", help="name several instruments at once")
    add_instruments_option(parser, "with --ensemble: those that may be playing")
    add("--seconds", type=_seconds, metavar="S", help="stop after S seconds (default: on Ctrl-C)")
    add("--save", type=Path, metavar="FILE.wav", help="save the take (its last 3 minutes)")
    add("--json", action="store_true", help="print an object per reading, then one for the take")
    add("--method", metavar="NAME", help="as in classify, or with --ensemble as in detect")
    add_model_option(parser)


def run(args: argparse.Namespace) -> int:
    """Listen until the time is up, Ctrl-C is pressed, or the device goes."""
    if args.list_devices:
        return _list_devices()
    if args.save:
        if args.save.suffix.lower() != ".wav":
            raise UsageError("--save writes WAV: give a name that ends in .wav")
        check_writable(args.save)
    estimator = _make_estimator(args)
    take = _listen(Listener(estimator, device=args.device), args)
    if take.error:
        tell(take.error)
    if take.shortened:
        tell(f"the take is the last {LONGEST_TAKE_S:.0f} seconds")
    try:
        if args.save:
            write_wav(args.save, take.audio.samples)
    finally:
        _print_take(estimator.conclude(take.audio), args)
    return 1 if take.error else 0


def _make_estimator(args: argparse.Namespace) -> Estimator:
    if args.instruments and not args.ensemble:
        raise UsageError("--instruments needs --ensemble")
    methods = DETECTORS if args.ensemble else CLASSIFIERS
    if args.method is not None and args.method not in methods:
        raise UsageError(f"unknown method {args.method!r}: choose from {', '.join(methods)}")
    model = load_model(args.model)
    if not args.ensemble:
        return SoloEstimator(model, method=args.method)
    names = possible_instruments(model, args.method, args.instruments)
    return EnsembleEstimator(model, method=args.method, instruments=names)


def _seconds(text: str) -> float:
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _list_devices() -> int:
    devices = input_devices().result()
    if not devices:
        raise DeviceError("No microphone or other input found.")
    for device in devices:
        default = ", default" if device.is_default else ""
        print(f"{printable(device.name)} ({device.rate_hz} Hz{default})")
    return 0


def _listen(listener: Listener, args: argparse.Namespace) -> Take:
    display = _Display(as_json=args.json)

    def report(reading: Reading, warning: str) -> None:
        display.show(reading, warning)
        if args.seconds and reading.time_s >= args.seconds:
            listener.stop()

    # Ctrl-C is the usual way to end a take, not a reason to lose it.
    previous = signal.signal(signal.SIGINT, lambda *_: listener.stop())
    try:
        return listener.run(report)
    finally:
        signal.signal(signal.SIGINT, previous)
        display.clear()


def _print_take(result: Verdict | Detection | None, args: argparse.Namespace) -> None:
    if result is None:
        return
    if args.json:
        print(json.dumps(_report(str(args.save or ""), result)), flush=True)
    else:
        words = ", ".join(filter(None, (_result_words(result), tuning_text(result.tuning_hz))))
        print(f"take of {result.duration_s:.1f} s: {words}", flush=True)


def _report(file: str, result: Verdict | Detection) -> Report:
    if isinstance(result, Verdict):
        return verdict_report(file, result)
    return detection_report(file, result)


def _result_words(result: Verdict | Detection | None) -> str:
    named = isinstance(result, Verdict) and result.instrument
    confidence = f" ({result.confidence:.0%})" if isinstance(result, Verdict) and named else ""
    return printable(result_text(result)) + confidence


class _Display:
    """A terminal gets one line that is redrawn; a pipe gets a line whenever the news changes."""

    def __init__(self, *, as_json: bool) -> None:
        self._as_json, self._redraws = as_json, sys.stdout.isatty() and not as_json
        self._warning: str | None = None
        self._news, self._width = "", 0

    def show(self, reading: Reading, warning: str) -> None:
        if self._warning is None:
            tell("listening; Ctrl-C ends the take")
        if warning and warning != self._warning:
            self.clear()
            tell(warning)
        self._warning, estimate = warning, reading.estimate
        if self._as_json:
            print(json.dumps(_reading_report(reading, warning)), flush=True)
            return
        pitch = pitch_text(estimate.pitches_hz, estimate.tuning_hz)
        lit = round(_METER_CELLS * max(1 + reading.level_db / _METER_RANGE_DB, 0))
        line = (
            f"{reading.time_s:6.1f} s  [{'#' * lit:<{_METER_CELLS}}] {reading.level_db:4.0f} dB  "
            f"{pitch:<9}  {_result_words(estimate.result)}"
        )
        news = " ".join([*pitch.split()[:1], result_text(estimate.result)])
        if self._redraws:
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:<{self._width}}", end="", flush=True)
            self._width = len(line)
        elif pitch and news != self._news:
            print(line.rstrip(), flush=True)
        self._news = news

    def clear(self) -> None:
        if self._width:
            print("\r" + " " * self._width, end="\r", flush=True)


def _reading_report(reading: Reading, warning: str) -> Report:
    result = reading.estimate.result
    full = _report("", result) if result else {"instrument": None}
    return {
        "time": round(reading.time_s, 3),
        "level_db": round(reading.level_db, 1),
        "f0_hz": [round(float(pitch_hz), 2) for pitch_hz in reading.estimate.pitches_hz],
        "tuning_hz": round(reading.estimate.tuning_hz, 1),
        **{key: full[key] for key in _SUMMARY_KEYS if key in full},
        **({"warning": warning} if warning else {}),
    }
