"""A model as JSON data and arrays. Prototypes are stacked, one row each, so they load at once."""

from dataclasses import asdict
from operator import attrgetter
from typing import Any

import numpy as np

from engine.arrays import Array
from engine.model.types import Model
from engine.space.types import CURVE_STEPS

SPACE_ARRAYS = ("grid_hz", "mean_db", "basis", "spread_db")
WHOLE_NUMBERS = ("low_midi", "high_midi", "typical_midi", "note_count")
CURVE_FIELDS = ("mean", "variance", "gain_db", "duration_s")
CLOUD_FIELDS = ("mean", "covariance", "gain_db", "duration_s")

_PROTOTYPE_FIELDS = (
    *WHOLE_NUMBERS,
    "sustained_share",
    "harmonic_residual_db",
    *(f"{curve}.{name}" for curve in CURVE_STEPS for name in CURVE_FIELDS),
    *(f"sustain.{name}" for name in CLOUD_FIELDS),
)


def encode_model(model: Model) -> tuple[dict[str, Any], dict[str, Array]]:
    """The inverse of `decode_model`."""
    meta = {
        "settings": asdict(model.settings),
        "total_variance_db2": model.space.total_variance_db2,
        "instruments": [
            {**asdict(each), "registers": len(model.prototypes[each.name].registers)}
            for each in model.instruments
        ],
        "info": dict(model.info),
    }
    arrays = {f"space/{name}": getattr(model.space, name) for name in SPACE_ARRAYS}
    by_instrument = [model.prototypes[name] for name in model.names]
    rows = [row for each in by_instrument for row in (each.whole, *each.registers)]
    for name in _PROTOTYPE_FIELDS if rows else ():
        arrays[f"prototypes/{name}"] = np.array([attrgetter(name)(row) for row in rows])
    for part, contents in model.parts.items():
        arrays |= {f"parts/{part}/{name}": np.asarray(array) for name, array in contents.items()}
    return meta, arrays
