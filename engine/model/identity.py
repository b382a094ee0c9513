"""The Identity map as a model keeps it, and where its instruments lie. See docs/map.md.

Lengths are in units of the least distance between two instruments. The first axis runs from left
to right, the second away from the viewer and the third upwards.

Arrays of the part, with N instruments, P = 3 + N places and U units:
- `instruments` (N,), and `places` (P, 3): those of `OUTSIDERS`, then the instruments';
- `weights` (features, U) and `bias` (U,): the discriminants. `owners` (U,) is each one's place,
  and `sharpness` (1,) scales them all. The first `first_units` (1,) were fitted together; each
  later one stands against all before it;
- `qualities` (P, 3): the mean fading, noisiness and brightness of each place's training notes;
- each instrument's tubes, `TUBE.mean` and `TUBE.variance` (N, steps, 3), and `sustain.covariance`.
"""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Arrays, Float64
from engine.core.errors import ModelError
from engine.model.types import Model
from engine.space.types import CURVE_STEPS, Prototype

PART = "map"

OUTSIDERS = ("speech", "drums", "other")
"""The kinds of sound that are no instrument. Their places lie beneath the instruments."""

_LARGEST = 1e4  # beyond it, a number counts as damage


def has_map(model: Model) -> bool:
    """Whether the model has an Identity map."""
    return PART in model.parts


def why_no_map(model: Model) -> str | None:
    """In words for the user, or None if the model has a map."""
    if has_map(model):
        return None
    if len(model.names) < 2:
        return "an Identity map needs labelled sounds of at least two instruments"
    return "this model was made without an Identity map; train it again to get one"


def instrument_places(model: Model) -> dict[str, Float64]:
    """Each instrument's place, (3,), in the model's order. Empty if the model has no map."""
    if not has_map(model):
        return {}
    part = model.parts[PART]
    rows = part["places"][len(OUTSIDERS) :].astype(float)
    places = dict(zip(part["instruments"].tolist(), rows, strict=True))
    return {name: places[name] for name in model.names if name in places}


def outsider_places(model: Model) -> dict[str, Float64]:
    """Where each of `OUTSIDERS` gathers. Empty if the model has no map."""
    if not has_map(model):
        return {}
    return dict(zip(OUTSIDERS, model.parts[PART]["places"].astype(float), strict=False))


def map_prototype(model: Model, name: str) -> Prototype:
    """One of `instrument_places` as its whole-range prototype, with the map's three coordinates.

    The steps, gains and durations are those of the spectral space, and `sustain.mean` is its place.
    """
    part, whole = model.parts[PART], model.prototypes[name].whole
    row = part["instruments"].tolist().index(name)
    tubes = {
        tube: replace(
            getattr(whole, tube),
            mean=part[f"{tube}.mean"][row],
            variance=part[f"{tube}.variance"][row],
        )
        for tube in CURVE_STEPS
    }
    place, covariance = part["places"][len(OUTSIDERS) + row], part["sustain.covariance"][row]
    return replace(
        whole, sustain=replace(whole.sustain, mean=place, covariance=covariance), **tubes
    )


def check_map(part: Arrays) -> None:
    """Raise `ModelError` unless the arrays of a map part fit together."""
    count, units = len(part["instruments"]), np.size(part.get("owners", ()))
    places = len(OUTSIDERS) + count
    shapes = {
        "places": (places, 3),
        "qualities": (places, 3),
        "weights": (*np.shape(part.get("weights", ()))[:1], units),
        "bias": (units,),
        "owners": (units,),
        "first_units": (1,),
        "sharpness": (1,),
        "sustain.covariance": (count, 3, 3),
    }
    for tube, steps in CURVE_STEPS.items():
        shapes |= {f"{tube}.{moment}": (count, steps, 3) for moment in ("mean", "variance")}
    limits = {"owners": (0, places - 1), "first_units": (1, units)}
    for name, shape in shapes.items():
        array = part.get(name)
        if array is None or array.dtype.kind != ("i" if name in limits else "f"):
            raise ModelError(f"the map's {name} is missing or of the wrong type")
        if array.shape != shape or array.size == 0 or array.itemsize not in (4, 8):
            raise ModelError(f"the map's {name} has the wrong shape")
        is_positive = name.endswith((".variance", "sharpness"))
        low, high = limits.get(name, (1e-9 if is_positive else -_LARGEST, _LARGEST))
        if not low <= array.min() <= array.max() <= high:
            raise ModelError(f"the map's {name} is out of range")
    if len(set(part["instruments"].tolist())) < count:
        raise ModelError("the map lists an instrument twice")
    if np.linalg.eigvalsh(part["sustain.covariance"]).min() <= 0:
        raise ModelError("the map's sustain.covariance is not positive definite")
