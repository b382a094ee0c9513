"""See, hear and identify timbre.

The names in `__all__` are the public API, described in docs/api.md and kept in every later
release. The submodules are internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from engine.api import (
        Comparison,
        Description,
        Detection,
        Model,
        TimbreError,
        Verdict,
        add_instrument,
        classify,
        compare,
        describe,
        detect,
        envelope_at,
        load_model,
        locate,
        save_model,
        train,
    )

__all__ = [
    "Comparison",
    "Description",
    "Detection",
    "Model",
    "TimbreError",
    "Verdict",
    "add_instrument",
    "classify",
    "compare",
    "describe",
    "detect",
    "envelope_at",
    "load_model",
    "locate",
    "save_model",
    "train",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that importing one submodule does not import them all.
    if name in __all__:
        return getattr(import_module("engine.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
