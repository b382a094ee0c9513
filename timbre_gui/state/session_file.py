"""The session file: what was open, and all that exists nowhere else.

Verdicts are not stored, as they follow from the sounds and the model.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays
from engine.core.errors import StorageError, TimbreError
from engine.core.notes import NoteSpan
from engine.detection.corrections import Corrections, EditedNote
from engine.detection.detect import DETECTORS, MOST_PLAYERS
from engine.detection.types import DetectedNote
from engine.model.file import FORMAT_VERSION as MODEL_VERSION
from engine.model.file import decode_model, encode_model
from engine.model.types import Model
from engine.recognition.registry import CLASSIFIERS
from engine.space.traces import Trace
from engine.storage.archive import read_archive, write_archive
from timbre_gui.state.camera import MAP_CAMERA, MOST_ELEVATION_DEG, MOST_PAN, ZOOM_RANGE, Camera
from timbre_gui.state.contents import (
    Contents,
    Methods,
    ModelInUse,
    SpaceSettings,
    first_shown,
    in_order,
    moved_traces,
)
from timbre_gui.state.relink import find_linked, relative_path
from timbre_gui.state.session import Session
from timbre_gui.state.sounds import Origin, Region, SoundEntry, Texture

SUFFIX = ".timbre-session"
FORMAT_VERSION = 1
_KIND = "session"
_MOST_SOUNDS, _MOST_TRACES = 200_000, 2_000
_MOST_CORRECTIONS = 1_000_000
_LONGEST_S = 1e7
_LOUDEST = 1e6  # times full scale; more means damage

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A session's contents, safe to hand to a thread. A `model` of None is the built-in one."""

    model: Model | None = None
    shown: tuple[str, ...] | None = None
    space: SpaceSettings = field(default_factory=SpaceSettings)
    camera: Camera = field(default_factory=Camera)
    methods: Methods = field(default_factory=Methods)
    traces: tuple[Trace, ...] = ()
    sounds: tuple[SoundEntry, ...] = ()
    selected: int | None = None
    library: tuple[Path, ...] = ()
    map_camera: Camera = MAP_CAMERA

    @classmethod
    def of(cls, session: Session) -> "Snapshot":
        """A session as it is now; later edits do not reach it."""
        return cls(
            None if session.model_is_built_in else session.model,
            session.shown,
            session.space,
            session.cameras[0],
            session.methods,
            session.traces,
            tuple(replace(entry) for entry in session.sounds),
            session.sounds.index(session.selected) if session.selected in session.sounds else None,
            session.library,
            session.cameras[1],
        )

    def open_in(self, session: Session, model: Model) -> None:
        """Replace a session's contents. `model` is the snapshot's own, or the built-in one.

        The built-in model of another version may lack components, methods or instruments.
        """
        classifier = CLASSIFIERS.get(self.methods.classifier or "")
        detector = DETECTORS.get(self.methods.detector or "")
        methods = Methods(
            classifier.name if classifier and classifier.available(model) else None,
            detector.name if detector and detector.available(model) else None,
            self.methods.threshold,
        )
        contents = Contents(
            ModelInUse(model, unsaved=self.model is not None),
            first_shown(model) if self.shown is None else in_order(model, self.shown),
            self.space.fitted_to(model),
            methods,
            moved_traces(self.traces, model),
            self.library,
            {entry: entry.choices for entry in self.sounds},
        )
        selected = None if self.selected is None else self.sounds[self.selected]
        session.start_over(contents, (self.camera, self.map_camera), selected)


def write_session(path: Path, snapshot: Snapshot, *, durable: bool = True) -> None:
    """Save atomically; `durable` also waits for the disk. Raises `StorageError`."""
    arrays: dict[str, Array] = {}
    model = None
    if snapshot.model is not None:
        model_meta, model_arrays = encode_model(snapshot.model)
        model = {"version": MODEL_VERSION, "meta": model_meta}
        arrays |= {f"model/{name}": array for name, array in model_arrays.items()}
    sounds = []
    for index, entry in enumerate(snapshot.sounds):
        stored: dict[str, object] = {
            name: getattr(entry, name) for name in ("name", "origin", "texture", "possible")
        }
        if entry.line_up:
            stored["line_up"] = entry.line_up
        if entry.corrections:
            stored["corrections"] = _stored_corrections(entry.corrections)
        if entry.audio is not None:
            arrays[f"audio/{index}"] = entry.audio.samples
            stored["source_rate_hz"] = int(entry.audio.source_rate_hz)
        elif entry.path is not None:
            stored |= _link(entry.path, path.parent)
            stored |= {"region": entry.region._asdict()} if entry.region else {}
        sounds.append(stored)
    meta = {
        "model": model,
        "shown": snapshot.shown,
        "space": asdict(snapshot.space),
        "camera": asdict(snapshot.camera),
        "map_camera": asdict(snapshot.map_camera),
        "methods": asdict(snapshot.methods),
        "traces": [trace.to_json() for trace in snapshot.traces],
        "sounds": sounds,
        "selected": snapshot.selected,
        "library": [_link(each, path.parent) for each in snapshot.library],
    }
    write_archive(path, _KIND, FORMAT_VERSION, meta, arrays, compress=False, durable=durable)


def read_session(path: Path) -> Snapshot:
    """Raises `StorageError`, naming the file, if it is missing, damaged or too new."""
    archive = read_archive(path, _KIND, FORMAT_VERSION)
    try:
        return _decode(archive.meta, archive.arrays, path)
    except StorageError:
        raise
    except (TimbreError, ValueError) as error:
        raise StorageError(f"{path}: the session file is damaged ({error})") from error


def _decode(meta: Mapping[str, Any], arrays: Arrays, path: Path) -> Snapshot:
    space, camera, methods = (_field(meta, key, dict) for key in ("space", "camera", "methods"))
    sounds = _items(meta, "sounds", dict, most=_MOST_SOUNDS)
    components = _items(space, "components", int)
    map_camera = _optional(meta, "map_camera", dict)
    # A session from before the Identity map showed Spectrum, and the library's points.
    space = {"view": "spectrum", "library": True, **space}
    selected = _optional(meta, "selected", int)
    if len(components) != 3 or len(set(components)) != 3 or min(components) < 0:
        raise ValueError("bad components")
    if not (selected is None or 0 <= selected < len(sounds)):
        raise ValueError("bad selection")
    return Snapshot(
        model=_model(_optional(meta, "model", dict), arrays, path),
        shown=_names(meta, "shown"),
        space=SpaceSettings(
            (components[0], components[1], components[2]),
            _choice(space, "prototypes", ("sst", "gp")),
            _number(space, "tube_scale", 4.0, least=0.25),
            _choice(space, "view", ("identity", "spectrum")),
            _field(space, "library", bool),
        ),
        camera=_camera(camera),
        map_camera=MAP_CAMERA if map_camera is None else _camera(map_camera),
        methods=Methods(
            _optional(methods, "classifier", str),
            _optional(methods, "detector", str),
            _number(methods, "threshold", 1.0, least=0.0),
        ),
        traces=tuple(map(Trace.from_json, _items(meta, "traces", dict, most=_MOST_TRACES))),
        sounds=tuple(
            _sound(stored, arrays.get(f"audio/{index}"), path.parent)
            for index, stored in enumerate(sounds)
        ),
        selected=selected,
        library=tuple(
            _follow(link, path.parent) for link in _items(meta, "library", dict, most=_MOST_SOUNDS)
        ),
    )


def _camera(stored: Mapping[str, Any]) -> Camera:
    target = [_number({"target": x}, "target", MOST_PAN) for x in _field(stored, "target", list)]
    if len(target) != 3:
        raise ValueError("bad target")
    return Camera(
        _number(stored, "azimuth_deg", 360.0),
        _number(stored, "elevation_deg", MOST_ELEVATION_DEG),
        _number(stored, "zoom", ZOOM_RANGE[1], least=ZOOM_RANGE[0]),
        (target[0], target[1], target[2]),
    )


def _model(stored: Mapping[str, Any] | None, arrays: Arrays, path: Path) -> Model | None:
    if stored is None:
        return None
    if _field(stored, "version", int) > MODEL_VERSION:
        raise StorageError(f"{path}: its model needs a newer Timbre Explorer: update the program")
    own = {n.removeprefix("model/"): array for n, array in arrays.items() if n.startswith("model/")}
    return decode_model(_field(stored, "meta", dict), own)


def _sound(stored: Mapping[str, Any], samples: Array | None, folder: Path) -> SoundEntry:
    entry = SoundEntry(
        _field(stored, "name", str),
        origin=_choice(stored, "origin", get_args(Origin)),
        texture=_choice(stored, "texture", get_args(Texture)),
        possible=_names(stored, "possible") or None,
        line_up=_names(stored, "line_up") or (),
    )
    if len(entry.line_up) > MOST_PLAYERS:
        raise ValueError("bad line_up")
    if (corrections := _optional(stored, "corrections", dict)) is not None:
        entry.corrections = _corrections(corrections)
    if samples is None:
        entry.path = _follow(stored, folder)
        if (region := _optional(stored, "region", dict)) is not None:
            start_s = _number(region, "start_s", _LONGEST_S, least=0.0)
            entry.region = Region(start_s, _number(region, "stop_s", _LONGEST_S, least=start_s))
    elif samples.dtype == np.float32 and samples.ndim == 1 and (np.abs(samples) < _LOUDEST).all():
        rate_hz = _number(stored, "source_rate_hz", 1000.0 * RATE_HZ, least=1.0)
        entry.audio = Audio(samples, int(rate_hz))
    else:
        raise ValueError("bad samples")
    return entry


def _stored_corrections(corrections: Corrections) -> dict[str, object]:
    def span(each: NoteSpan) -> dict[str, float]:
        return {key: float(value) for key, value in vars(each).items() if value is not None}

    edited = [
        {
            "span": span(each.note.span), "origin": span(each.origin), "named": each.is_named,
            "instrument": each.note.instrument, "part": int(each.note.part),
            "confidence": float(each.note.confidence),
        }
        for each in corrections.edited
    ]  # fmt: skip
    return {"overruled": [span(each) for each in corrections.overruled], "edited": edited}


def _corrections(stored: Mapping[str, Any]) -> Corrections:
    overruled, edited = (
        _items(stored, key, dict, most=_MOST_CORRECTIONS) for key in ("overruled", "edited")
    )
    return Corrections(tuple(map(_span, overruled)), tuple(map(_edited_note, edited)))


def _edited_note(stored: Mapping[str, Any]) -> EditedNote:
    note = DetectedNote(
        _span(_field(stored, "span", dict)),
        _field(stored, "instrument", str),
        _number(stored, "confidence", 2.0, least=0.0),
        int(_number(stored, "part", _MOST_CORRECTIONS, least=1)),
    )
    return EditedNote(note, _span(_field(stored, "origin", dict)), _field(stored, "named", bool))


def _span(stored: Mapping[str, Any]) -> NoteSpan:
    onset_s = _number(stored, "onset_s", _LONGEST_S)
    return NoteSpan(
        onset_s,
        _number(stored, "offset_s", _LONGEST_S, least=onset_s),
        _number(stored, "f0_hz", RATE_HZ, least=1.0),
        _number(stored, "tuning_hz", 880.0, least=220.0),
        _number(stored, "level_db", 1000.0) if "level_db" in stored else None,
    )


def _link(path: Path, folder: Path) -> dict[str, object]:
    return {"path": str(path), "relative_path": relative_path(path, folder)}


def _follow(link: Mapping[str, Any], folder: Path) -> Path:
    return find_linked(_field(link, "path", str), _optional(link, "relative_path", str), folder)


def _field(stored: Mapping[str, Any], key: str, kind: type[T]) -> T:
    value = stored.get(key)
    if type(value) is not kind:
        raise ValueError(f"bad {key}")
    return value


def _optional(stored: Mapping[str, Any], key: str, kind: type[T]) -> T | None:
    return None if stored.get(key) is None else _field(stored, key, kind)


def _items(stored: Mapping[str, Any], key: str, kind: type[T], *, most: int = 10_000) -> list[T]:
    items = _field(stored, key, list)
    if len(items) > most or any(type(item) is not kind for item in items):
        raise ValueError(f"bad {key}")
    return items


def _names(stored: Mapping[str, Any], key: str) -> tuple[str, ...] | None:
    return None if stored.get(key) is None else tuple(_items(stored, key, str))


def _choice(stored: Mapping[str, Any], key: str, choices: tuple[Any, ...]) -> Any:
    if stored.get(key) not in choices:
        raise ValueError(f"bad {key}")
    return stored[key]


def _number(
    stored: Mapping[str, Any], key: str, most: float, *, least: float | None = None
) -> float:
    value = stored.get(key)
    if (
        not isinstance(value, int | float)
        or not (-most if least is None else least) <= value <= most
    ):
        raise ValueError(f"bad {key}")
    return float(value)
