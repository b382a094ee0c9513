"""Reads labelled sounds from a table, or from a folder by its subfolders and file names."""

import os
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from engine.audio.finding import AUDIO_SUFFIXES, find_audio
from engine.core.errors import TableError
from engine.labels.conventions import labels_from_name
from engine.labels.names import instrument_name, known_instrument, spelling_key, tidy
from engine.labels.tables import read_table
from engine.labels.types import LabelledSound, LabelSet

_Folders = tuple[str, ...]

_CONTAINER = re.compile(r"data|audio|(all)?samples|sounds|notes|wavs?|train|test|valid(ation)?")
_FAMILY_OR_COLLECTION = re.compile(
    r"strings?|(wood)?winds?|brass|keyboards?|percussion|(iowa|philharmonia|tinysol|nsynth).*"
)


def read_labels(folder_or_table: str | Path, *, root: str | Path | None = None) -> LabelSet:
    """The sounds of a folder with a subfolder per instrument, or of a CSV table; paths absolute.

    No audio is decoded.

    Parameters
    ----------
    root : str | Path, optional
        Where to look up a table's paths, besides the table's own folder.

    Returns
    -------
    LabelSet
        Rows that cannot be used are listed as skipped.

    Raises
    ------
    TableError
        If nothing can be used.
    """
    path = Path(os.path.abspath(folder_or_table))  # noqa: PTH100 (links keep their names)
    if os.path.isdir(path):  # noqa: PTH112 (never raises)
        return read_folder(path)
    if path.suffix.lower() in AUDIO_SUFFIXES:
        raise TableError(f"{path}: this is one recording; give a folder of them, or a table")
    return read_table(path, Path(root).absolute() if root else None)


def read_folder(folder: Path) -> LabelSet:
    """Each sound is named by its outermost subfolder that is not just a grouping of instruments.

    Without such a subfolder the file's name decides; failing that, the sound is unlabelled.
    """
    paths = find_audio([folder])
    if not paths or paths == [folder]:
        raise TableError(f"{folder}: {'cannot be read' if paths else 'holds no audio files'}")
    chains = [path.relative_to(folder).parts[:-1] for path in paths]
    groupings = _groupings(set(chains))
    own_name = known_instrument(folder.name) if not any(chains) else None
    sounds = []
    for path, chain in zip(paths, chains, strict=True):
        sound = _labelled(labels_from_name(path), chain, groupings)
        sounds.append(_renamed(sound, *own_name) if own_name else sound)
    return LabelSet(tuple(sounds))


def _groupings(chains: set[_Folders]) -> set[_Folders]:
    """The folders that hold instruments rather than being one: families, collections, wrappers."""
    instruments_below: defaultdict[_Folders, set[tuple[str, str]]] = defaultdict(set)
    for chain in chains:
        for depth in range(1, len(chain)):
            instruments_below[chain[:depth]].update(
                filter(None, map(known_instrument, chain[depth:]))
            )
    return {
        start
        for start, instruments in instruments_below.items()
        if not known_instrument(start[-1])
        and (
            len(instruments) >= (1 if _is_general(start[-1]) else 2)
            or _CONTAINER.fullmatch(spelling_key(start[-1]))
            or all(chain[: len(start)] == start != chain for chain in chains)
        )
    }


def _is_general(name: str) -> bool:
    key = spelling_key(name)
    return bool(_CONTAINER.fullmatch(key) or _FAMILY_OR_COLLECTION.fullmatch(key))


def _labelled(named: LabelledSound, chain: _Folders, groupings: set[_Folders]) -> LabelledSound:
    depth = 0
    while chain[: depth + 1] in groupings and depth < len(chain):
        depth += 1
    producers = [tidy(name).lower() for name in chain[:depth] if not _is_general(name)]
    if producers and not named.collection:
        named = replace(named, collection=producers[-1])
    if depth == len(chain):
        return named
    name = chain[depth]
    if _CONTAINER.fullmatch(spelling_key(name)) or (_is_general(name) and named.source):
        return named
    return _renamed(named, *instrument_name(name))


def _renamed(sound: LabelledSound, instrument: str, variant: str) -> LabelledSound:
    kept_variant = sound.variant if sound.instrument == instrument else ""
    return replace(sound, instrument=instrument, variant=variant or kept_variant)
