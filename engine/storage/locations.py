"""Where assets, settings and caches are kept. `TIMBRE_HOME` moves the last two into one folder."""

import os
from pathlib import Path

_APP_NAME = "timbre-explorer"


def cache_folder() -> Path:
    """For what can be computed again. It may not exist yet."""
    import platformdirs

    return _override("cache") or platformdirs.user_cache_path(_APP_NAME, appauthor=False)


def settings_folder() -> Path:
    """For the user's preferences. It may not exist yet."""
    import platformdirs

    return _override("settings") or platformdirs.user_config_path(_APP_NAME, appauthor=False)


def _override(name: str) -> Path | None:
    home = os.environ.get("TIMBRE_HOME")
    return Path(home) / name if home else None


def asset_path(name: str) -> Path:
    """A wheel holds the assets inside `engine`; a checkout holds them beside it."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "assets"
    return (installed if installed.is_dir() else package.parent / "assets") / name
