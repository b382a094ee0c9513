"""All that the user edits in a session, as values that a step of the history can hold."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.core.instruments import FIRST_LAUNCH
from engine.model.queries import instrument_trace
from engine.model.types import Model
from engine.space.traces import Trace
from timbre_gui.state.sounds import Choices, SoundEntry

_MOST_SHOWN_AT_FIRST = 8


@dataclass(frozen=True)
class SpaceSettings:
    """What the 3D view draws.

    Spectrum's three components (from 0); "sst" or "gp"; the tubes' width; the space that the user
    prefers, "identity" or "spectrum"; and whether the library's points are drawn.
    """

    components: tuple[int, int, int] = (0, 1, 2)
    prototypes: str = "sst"
    tube_scale: float = 1.0
    view: str = "identity"
    library: bool = True

    def fitted_to(self, model: Model) -> "SpaceSettings":
        """The same, but on the first three components if the model lacks one of these."""
        fits = max(self.components) < max(model.space.dimensions, 3)
        return self if fits else replace(self, components=SpaceSettings().components)


@dataclass(frozen=True)
class Methods:
    """The chosen classifier and detector (None for the default), and the presence threshold."""

    classifier: str | None = None
    detector: str | None = None
    threshold: float = 0.05


@dataclass(eq=False)
class ModelInUse:
    """A model and where it is kept. Saving changes this in place, for every step that holds it."""

    model: Model
    path: Path | None = None
    unsaved: bool = False


@dataclass(frozen=True)
class Contents:
    """All that the user edits. A step of the history is one of these before and one after."""

    in_use: ModelInUse
    shown: tuple[str, ...]
    space: SpaceSettings = field(default_factory=SpaceSettings)
    methods: Methods = field(default_factory=Methods)
    traces: tuple[Trace, ...] = ()
    library: tuple[Path, ...] = ()
    sounds: Mapping[SoundEntry, Choices] = field(default_factory=dict)


def first_shown(model: Model) -> tuple[str, ...]:
    """Few enough instruments to read: the papers' five where a large model has them."""
    if len(model.names) > _MOST_SHOWN_AT_FIRST and set(FIRST_LAUNCH) <= set(model.names):
        return in_order(model, FIRST_LAUNCH)
    return tuple(model.names[:_MOST_SHOWN_AT_FIRST])


def in_order(model: Model, names: Iterable[str]) -> tuple[str, ...]:
    """Those of `names` that the model knows, in its order."""
    wanted = set(names)
    return tuple(name for name in model.names if name in wanted)


def moved_traces(traces: Iterable[Trace], model: Model) -> tuple[Trace, ...]:
    """Coordinates mean other spectra in another space; two instruments can be found again."""
    return tuple(
        replace(instrument_trace(model, *trace.between), name=trace.name)
        if trace.between and set(trace.between) <= set(model.names)
        else trace
        for trace in traces
    )
