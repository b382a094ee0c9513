"""What the app remembers between runs: layout, theme, folders and recent files."""

from pathlib import Path

from PySide6.QtCore import QSettings

from engine.storage.locations import settings_folder

_MOST_RECENT = 10


def settings() -> QSettings:
    """An INI file, on every platform."""
    return QSettings(str(settings_folder() / "window.ini"), QSettings.Format.IniFormat)


def recent_files() -> list[Path]:
    """Sounds, folders, sessions and models, the latest first."""
    stored = settings().value("recent")
    # An INI file gives a list of one item back as a plain string.
    names = [stored] if isinstance(stored, str) else stored if isinstance(stored, list) else []
    return [Path(name) for name in names if name and isinstance(name, str)]


def remember_file(path: Path) -> None:
    """Put a file or folder first among the recent ones."""
    recent = [path, *(other for other in recent_files() if other != path)]
    settings().setValue("recent", [str(other) for other in recent[:_MOST_RECENT]])


def forget_files() -> None:
    """Empty the list of recent files."""
    settings().remove("recent")
