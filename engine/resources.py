"""Finds the files shipped with the program."""

from pathlib import Path


def asset_path(name: str) -> Path:
    """A wheel holds the assets inside this package; a checkout holds them beside it."""
    package = Path(__file__).resolve().parent
    installed = package / "assets"
    return (installed if installed.is_dir() else package.parent / "assets") / name
