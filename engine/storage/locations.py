"""Where settings and caches are kept. `TIMBRE_HOME` moves both into one folder."""

import os
from pathlib import Path

import platformdirs

_APP_NAME = "timbre-explorer"


def cache_folder() -> Path:
    """For what can be computed again. It may not exist yet."""
    return _override("cache") or platformdirs.user_cache_path(_APP_NAME, appauthor=False)


def settings_folder() -> Path:
    """For the user's preferences. It may not exist yet."""
    return _override("settings") or platformdirs.user_config_path(_APP_NAME, appauthor=False)


def _override(name: str) -> Path | None:
    home = os.environ.get("TIMBRE_HOME")
    return Path(home) / name if home else None
