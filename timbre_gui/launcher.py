"""The `timbre` command: a subcommand, or else the app. Subcommands never load Qt."""

import argparse
import difflib
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from engine.cli.main import COMMANDS, run_command
from engine.cli.terminal import Parser, prepare_streams, tell
from engine.core.allocator import reuse_freed_memory
from engine.core.errors import TimbreError
from engine.core.threads import prefer_one_maths_thread
from timbre_gui.shell.version import program_title

# The system libraries that Qt's wheels leave out.
_WINDOW_PACKAGES = (
    "fonts-dejavu-core libdbus-1-3 libegl1 libfontconfig1 libgl1 libgl1-mesa-dri libglib2.0-0 "
    "libglx-mesa0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-randr0 "
    "libxcb-render-util0 libxcb-shape0 libxcb-xkb1 libxkbcommon-x11-0"
)
_FIRST_COMMANDS = ("classify", "detect", "train", "evaluate", "listen")
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `timbre` with these arguments (by default the process's); returns the exit status."""
    prefer_one_maths_thread()
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and words[0] in COMMANDS and not _is_path(words):
        return run_command(words[0], words[1:])
    prepare_streams()
    parser = _parser()
    args = parser.parse_args(words)
    if args.version:
        print(program_title())
        return 0
    if args.add_to_menu:
        return _add_to_menu()
    if args.paths and not os.path.lexists(first := args.paths[0]) and not first.suffix:
        meant = difflib.get_close_matches(str(first), COMMANDS, 1)
        hint = f"; did you mean 'timbre {meant[0]}'?" if meant else ""
        parser.error(f"'{first}' is no command, file or folder{hint}")
    return _open_app(args.paths)


def _is_path(words: Sequence[str]) -> bool:
    """A file or folder named like a newer command, given alone, opens as it always has."""
    return len(words) == 1 and words[0] not in _FIRST_COMMANDS and os.path.lexists(words[0])


def _parser() -> Parser:
    commands = "".join(f"  {name:<10}{summary}\n" for name, summary in COMMANDS.items())
    parser = Parser(
        "timbre",
        "See, hear and identify timbre. Without a command, the app opens.",
        usage="timbre [FILE|FOLDER ...]\n       timbre COMMAND ...",
        epilog=f"commands:\n{commands}\n'timbre COMMAND --help' tells more.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="FILE|FOLDER", help="sounds, a model or a session"
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    add_help = "add the app to a Linux desktop's menu, with its file types"
    parser.add_argument("--add-to-menu", action="store_true", help=add_help)
    return parser


def _add_to_menu() -> int:
    from timbre_gui.shell.desktop_entry import add_to_menu

    if sys.platform in ("darwin", "win32"):
        tell("--add-to-menu is for Linux; here, make a shortcut to timbre-explorer")
        return 1
    try:
        print(f"Saved {add_to_menu()}")
    except (OSError, TimbreError) as error:
        tell(f"cannot add the app to the menu: {error}")
        return 1
    return 0


def _open_app(paths: list[Path]) -> int:
    # Without a display Qt would abort the process.
    if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAY_VARIABLES)):
        tell("the app needs a display; the commands listed by 'timbre --help' work without one")
        return 1
    reuse_freed_memory(sparingly=True)
    try:
        from timbre_gui.shell.app import run
    except ImportError as error:
        tell(f"the app cannot start: {error}; {_remedy(error)}")
        return 1
    return run(paths)


def _remedy(error: ImportError) -> str:
    if sys.platform == "linux" and "cannot open shared object file" in str(error):
        return f"on Debian or Ubuntu, run: sudo apt install {_WINDOW_PACKAGES}"
    return "install Timbre Explorer again, in a new Python environment"
