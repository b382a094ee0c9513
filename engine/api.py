"""The public functions. Import them from `engine`."""

import warnings
from collections.abc import Iterable
from functools import cache
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from engine.analysis.sound import analyse_sound
from engine.audio.convert import to_audio
from engine.audio.reading import read_audio
from engine.audio.types import Audio
from engine.core.arrays import Float64
from engine.core.errors import AudioError, ModelError
from engine.core.errors import TimbreError as TimbreError
from engine.detection.detect import detect_audio
from engine.detection.types import Detection as Detection
from engine.labels.reading import read_labels
from engine.library.description import Comparison as Comparison
from engine.library.description import Description as Description
from engine.library.description import comparand_of, compare_sounds, describe_audio
from engine.model.file import load_model as load_model
from engine.model.file import save_model as save_model
from engine.model.queries import note_path
from engine.model.types import Model as Model
from engine.recognition.types import Verdict as Verdict
from engine.recognition.verdict import as_judged, classify_sound
from engine.space.settings import PRESETS
from engine.training import extend
from engine.training.train import Training, train_model

FilePath = str | PathLike[str]
Recording = FilePath | ArrayLike
"""A file, or samples of shape (frames,) or (frames, channels) that come with a `rate_hz`."""


def classify(
    recording: Recording,
    *,
    rate_hz: float | None = None,
    model: Model | None = None,
    method: str | None = None,
) -> Verdict:
    """Name the instrument of a solo recording.

    Parameters
    ----------
    recording : Recording
        A file, or samples of shape (frames,) or (frames, channels).
    rate_hz : float, optional
        The sample rate; needed with samples.
    model : Model, optional
        By default the built-in one.
    method : str, optional
        A name that `timbre classify --method` takes.

    Returns
    -------
    Verdict
        Its `instrument` is None if there is a `reason` for naming none.

    Raises
    ------
    TimbreError
        If the recording cannot be read, or the model lacks the method.
    """
    sound = analyse_sound(_audio(recording, rate_hz))
    return classify_sound(sound, model or _built_in(), method=method)


def detect(
    recording: Recording,
    *,
    rate_hz: float | None = None,
    model: Model | None = None,
    method: str | None = None,
    instruments: Iterable[str] | None = None,
    line_up: Iterable[str] | None = None,
) -> Detection:
    """Find who plays which note in a mixture.

    Parameters
    ----------
    recording : Recording
        A file, or samples of shape (frames,) or (frames, channels).
    rate_hz : float, optional
        The sample rate; needed with samples.
    model : Model, optional
        By default the built-in one.
    method : str, optional
        A name that `timbre detect --method` takes.
    instruments : Iterable[str], optional
        Those that may be playing; by default all that the model knows.
    line_up : Iterable[str], optional
        Those that are playing, once for each player; all are listed.

    Returns
    -------
    Detection
        The line-up, largest share first, and the notes by onset.

    Raises
    ------
    TimbreError
        If the recording cannot be read, or the model lacks the method or an instrument.
    """
    audio = _audio(recording, rate_hz)
    return detect_audio(
        audio, model or _built_in(), method=method, instruments=instruments, line_up=line_up
    )


def describe(
    recording: Recording, *, rate_hz: float | None = None, model: Model | None = None
) -> Description:
    """Measure the attack, brightness, vibrato and more of any sound, and of each of its notes.

    Parameters
    ----------
    recording : Recording
        A file, or samples of shape (frames,) or (frames, channels).
    rate_hz : float, optional
        The sample rate; needed with samples.
    model : Model, optional
        By default the built-in one. Only the place in the map depends on it.

    Returns
    -------
    Description
        A descriptor that does not apply is None.

    Raises
    ------
    TimbreError
        If the recording cannot be read.
    """
    return describe_audio(_audio(recording, rate_hz), model or _built_in())


def compare(recordings: Iterable[Recording], *, rate_hz: float | None = None) -> Comparison:
    """How far apart recordings sound, and in words how each differs from the first.

    Parameters
    ----------
    recordings : Iterable[Recording]
        Two or more: files, or samples of shape (frames,) or (frames, channels).
    rate_hz : float, optional
        The sample rate of those given as samples.

    Raises
    ------
    TimbreError
        If there are fewer than two, or one is silent or cannot be read.
    """
    given = [] if isinstance(recordings, str | PathLike) else list(recordings)
    if len(given) < 2:
        raise AudioError("a comparison needs a list of two recordings or more")
    sounds = []
    for number, recording in enumerate(given, 1):
        sound = analyse_sound(_audio(recording, rate_hz))
        try:
            sounds.append(comparand_of(sound))
        except AudioError as error:
            name = recording if isinstance(recording, str | PathLike) else f"recording {number}"
            raise AudioError(f"{name}: {error}") from error
    return compare_sounds(sounds)


def locate(
    recording: Recording, *, rate_hz: float | None = None, model: Model | None = None
) -> list[Float64]:
    """Each note's path through the timbre space, in `classify`'s order.

    Parameters
    ----------
    recording : Recording
        A file, or samples of shape (frames,) or (frames, channels).
    rate_hz : float, optional
        The sample rate; needed with samples.
    model : Model, optional
        By default the built-in one.

    Returns
    -------
    list of ndarray, shape (frames, dimensions)
        In standard deviations of the space.
    """
    sound, model = analyse_sound(_audio(recording, rate_hz)), model or _built_in()
    if model.names:
        sound = as_judged(sound, classify_sound(sound, model))
    notes = (sound.note(index) for index in range(len(sound.spans)))
    return [note_path(model, note, audio=sound.audio) for note in notes]


def envelope_at(
    point: ArrayLike, freqs_hz: ArrayLike, *, f0_hz: float, model: Model | None = None
) -> Float64:
    """The spectral envelope of a point in the timbre space.

    Parameters
    ----------
    point : ArrayLike
        Shape (dimensions,), in standard deviations of the space.
    freqs_hz : ArrayLike
        Shape (count,): where to read the envelope.
    f0_hz : float
        The note's pitch. Only a space of indexed partials depends on it.
    model : Model, optional
        By default the built-in one.

    Returns
    -------
    ndarray, shape (count,)
        Levels in dB.
    """
    space = (model or _built_in()).space
    coordinates = np.asarray(point, float)
    if coordinates.shape != (space.dimensions,):
        raise ModelError(f"a point of this model has {space.dimensions} coordinates")
    return space.sample(space.back_project(coordinates), np.asarray(freqs_hz, float), f0_hz)


def train(source: FilePath, *, preset: str = "default") -> Model:
    """A model from a folder or a label table. Skipped files and thin classes give warnings.

    Parameters
    ----------
    source : FilePath
        A folder with a subfolder per instrument, or a CSV table.
    preset : str
        "default" or "papers".

    Raises
    ------
    TimbreError
        If no file is usable.
    """
    if preset not in PRESETS:
        raise ModelError(f"unknown preset {preset!r}; choose from {', '.join(PRESETS)}")
    return _model_of(train_model(read_labels(Path(source)), PRESETS[preset], workers=1))


def add_instrument(
    name: str, recordings: FilePath | Iterable[FilePath], *, model: Model | None = None
) -> Model:
    """A copy of the model that also knows `name`, from files or folders of five to ten notes.

    Parameters
    ----------
    name : str
        Tidied as a folder's name would be. With a name that the model knows, it adapts to this
        particular instrument.
    recordings : FilePath | Iterable[FilePath]
        One file or folder, or several.
    model : Model, optional
        By default the built-in one. It is not changed.

    Raises
    ------
    TimbreError
        If there are fewer than three notes.
    """
    paths = [recordings] if isinstance(recordings, str | PathLike) else recordings
    return _model_of(extend.add_instrument(model or _built_in(), name, map(Path, paths), workers=1))


@cache
def _built_in() -> Model:
    return load_model()


def _audio(recording: Recording, rate_hz: float | None) -> Audio:
    if not isinstance(recording, str | PathLike):
        if rate_hz is None:
            raise AudioError("samples need their rate_hz")
        return to_audio(recording, rate_hz)
    try:
        return read_audio(Path(recording))
    except AudioError as error:
        raise AudioError(f"{recording}: {error}") from error


def _model_of(training: Training) -> Model:
    for skipped in training.skipped:
        warnings.warn(f"skipped {skipped.path}: {skipped.reason}", stacklevel=3)
    for warning in training.warnings:
        warnings.warn(warning, stacklevel=3)
    return training.model
