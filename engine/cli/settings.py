"""The settings of a timbre space as command-line options."""

import argparse
from dataclasses import replace

from engine.cli.parser import UsageError
from engine.errors import ModelError
from engine.labels.names import parse_pitch
from engine.space.settings import OPTIONS, PRESETS, Settings


def add_settings_options(parser: argparse.ArgumentParser) -> None:
    """`--preset` and a flag for each setting, for `read_settings`."""
    group = parser.add_argument_group("settings of the space")
    group.add_argument(
        "--preset", choices=list(PRESETS), help="the settings to start from (default: default)"
    )
    for option in OPTIONS:
        flag = f"--{option.name.replace('_', '-')}"
        text = f"{option.help} Default: {option.default}.".replace("%", "%%")
        if option.choices:
            group.add_argument(flag, choices=list(option.choices), help=text)
        elif option.name.endswith("_midi"):
            group.add_argument(flag, type=_pitch, metavar="PITCH", help=text)
        else:
            group.add_argument(flag, type=int, metavar="N", help=text)


def read_settings(args: argparse.Namespace) -> Settings | None:
    """The preset with the flags' changes, or None if the user gave neither."""
    given = {o.name: value for o in OPTIONS if (value := getattr(args, o.name)) is not None}
    if not given and not args.preset:
        return None
    try:
        return replace(PRESETS[args.preset or "default"], **given)
    except ModelError as error:
        raise UsageError(str(error)) from error


def _pitch(text: str) -> int:
    midi = parse_pitch(text)
    if midi is None:
        raise argparse.ArgumentTypeError(f"{text!r} is not a pitch such as C4, Db4 or 60")
    return midi
