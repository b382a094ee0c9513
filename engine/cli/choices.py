"""Checks the user's choice of method and instruments once, before any sound is heard."""

import argparse
from collections.abc import Sequence

from engine.cli.parser import UsageError
from engine.detection.base import DEFAULT_THRESHOLD
from engine.detection.detect import choose_detector, detection_options
from engine.detection.registry import DETECTORS
from engine.errors import ModelError
from engine.labels.names import instrument_name
from engine.model.types import Model


def add_instruments_option(parser: argparse.ArgumentParser, help: str) -> None:
    """`args.instruments` is a list of names as the user spelt them."""
    parser.add_argument(
        "--instruments", type=comma_list, action="extend", default=[], metavar="A,B", help=help
    )


def comma_list(text: str) -> list[str]:
    """An argparse type."""
    return [word.strip() for word in text.split(",") if word.strip()]


def possible_instruments(
    model: Model, method: str | None, spelt: Sequence[str], threshold: float = DEFAULT_THRESHOLD
) -> tuple[str, ...] | None:
    """The model's names for `spelt`, provided that it can run the detector.

    Raises `UsageError` for an unknown name, and `ModelError` for a detector that it lacks.
    """
    if not model.names:
        raise ModelError("this model was made from unlabelled sounds, so it names no instruments")
    names = [name if name in model.names else instrument_name(name)[0] for name in spelt]
    try:
        instruments = detection_options(model, names, threshold).instruments
    except ModelError as error:
        raise UsageError(str(error)) from error
    try:
        choose_detector(model, method)
    except ModelError as error:
        usable = [name for name, each in DETECTORS.items() if each.available(model)]
        hint = f"; try --method {usable[0]}" if usable else ""
        raise ModelError(f"{error}{hint}") from error
    return instruments
