"""Parses the command line and turns every way of ending into an exit status."""

import errno
import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from engine.cli.terminal import Parser, UsageError, prepare_streams, tell, use_utf8_output
from engine.core.errors import TimbreError, cause_of

COMMANDS = {
    "classify": "name the instrument of solo recordings",
    "detect": "find the instruments of a mixture, and who plays which note",
    "describe": "measure the attack, brightness, vibrato and more of recordings",
    "compare": "tell how far apart recordings sound, and how they differ",
    "synth": "make the sound of an instrument, a point or a morph",
    "train": "build a model from your own sounds",
    "evaluate": "measure the methods on labelled sounds",
    "listen": "name the instrument at the microphone",
}
"""Each is the module `engine.cli.<name>`, imported only when it is asked for."""

_INTERRUPTED = 130
_PIPE_CLOSED = 141


def run_command(name: str, arguments: Sequence[str]) -> int:
    """Run one subcommand and return its exit status; wrong usage raises `SystemExit(2)`.

    Parameters
    ----------
    name : str
        A key of `COMMANDS`.

    Returns
    -------
    int
        0, 1 if an input failed, 130 after Ctrl-C, or 141 if the output was closed.
    """
    prepare_streams()
    try:
        status = _run(name, arguments)
        sys.stdout.flush()
    except TimbreError as error:
        tell(str(error))
        return 1
    except KeyboardInterrupt:
        tell("interrupted")
        return _INTERRUPTED
    except MemoryError:
        tell("not enough memory")
        return 1
    except OSError as error:
        _drop_unwritable_output()
        # Windows reports a closed pipe as an invalid argument.
        if isinstance(error, BrokenPipeError) or (os.name, error.errno) == ("nt", errno.EINVAL):
            return _PIPE_CLOSED
        tell(f"{error.filename}: {cause_of(error)}" if error.filename else cause_of(error))
        return 1
    return status


def _run(name: str, arguments: Sequence[str]) -> int:
    command = importlib.import_module(f"engine.cli.{name}")
    parser = Parser(f"timbre {name}", f"{COMMANDS[name].capitalize()}.")
    command.add_arguments(parser)
    # Files may stand on both sides of an option; that parser mishandles "--", though.
    parse = parser.parse_args if "--" in arguments else parser.parse_intermixed_args
    try:
        args = parse(list(arguments))
        if getattr(args, "csv", False):
            use_utf8_output()
        status: int = command.run(args)
    except UsageError as error:
        parser.error(str(error))
    return status


def _drop_unwritable_output() -> None:
    """Python would try again at exit, and complain."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
