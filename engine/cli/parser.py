"""How wrong usage is reported: briefly, with exit status 2."""

import argparse
from typing import Any, NoReturn

from engine.cli.terminal import printable


class UsageError(Exception):
    """Wrong usage that shows only after parsing."""


class Parser(argparse.ArgumentParser):
    """Options must be spelled out, so that new ones can be added without breaking scripts."""

    def __init__(self, prog: str, description: str, **options: Any) -> None:
        super().__init__(prog, description=description, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {printable(message)}\nSee '{self.prog} --help'.\n")
