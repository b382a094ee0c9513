"""Copies of unsaved work on disk, which outlive a crash or a kill.

Each running window has a folder of its own, and a lock file beside it:

    work.timbre-session   the session; a sound made in the app is a link to its own file
    saved-as              the path of the user's session file, if there is one
    ID.sound              such a sound, written once however often the session changes
    ID.NUMBER.piece       about a second of a take that is still being recorded
"""

import os
import shutil
import threading
import uuid
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QLockFile

from engine.audio.types import Audio
from engine.core.errors import StorageError, cause_of
from engine.storage.files import atomic_write
from engine.storage.locations import settings_folder
from timbre_gui.state.session_file import SUFFIX, Snapshot, read_session, write_session
from timbre_gui.state.sounds import SoundEntry

_SESSION, _SAVED_AS = f"work{SUFFIX}", "saved-as"
_SOUND, _PIECE, _LOCK = ".sound", ".piece", ".lock"


def recovery_root() -> Path:
    """The folder of all windows' recovery folders. It exists only while there are any."""
    return settings_folder() / "recovery"


class RecoveryFolder:
    """One window's copies. It is made on the first write; writes raise `StorageError`."""

    def __init__(self, name: str | None = None) -> None:
        self.path = recovery_root() / (name or uuid.uuid4().hex)
        # The system holds the lock for as long as the process lives, and no longer.
        self._lock = QLockFile(str(self.path) + _LOCK)
        self._claiming = threading.Lock()
        # By the identity of their samples, which are held so that it stays theirs.
        self._files: dict[int, tuple[Audio, Path]] = {}

    def claim(self) -> bool:
        """Take the lock, unless another running window has it."""
        return self._lock.isLocked() or self._lock.tryLock(0)

    def release(self) -> None:
        """Leave the files to whoever looks for abandoned work next."""
        self._lock.unlock()

    def write(self, snapshot: Snapshot, saved_as: Path | None) -> None:
        """Replace the copy of the session. After a failure the last copy is still whole."""
        self._make()
        sounds = tuple(map(self._linked, snapshot.sounds))
        write_session(self.path / _SESSION, replace(snapshot, sounds=sounds))
        with atomic_write(self.path / _SAVED_AS) as file:
            file.write(os.fsencode(saved_as or ""))
        linked = {entry.path for entry in sounds}
        self._files = {key: each for key, each in self._files.items() if each[1] in linked}
        _delete(set(self.path.glob(f"*{_SOUND}")) - linked)

    def clear(self) -> None:
        """Delete the copy of the session, but no take that is still being recorded."""
        self._files = {}
        _delete([self.path / _SESSION, self.path / _SAVED_AS, *self.path.glob(f"*{_SOUND}")])

    def write_piece(self, take: str, number: int, audio: Audio, *, most: int) -> None:
        """Add to a take that is being recorded, of which the last `most` pieces are kept."""
        self._make()
        entry = SoundEntry("Interrupted take", audio=audio, origin="recorded")
        _write_sound(self._piece(take, number), entry, durable=False)
        _delete([self._piece(take, number - most)])

    def delete_pieces(self, take: str) -> None:
        """Delete what `write_piece` has kept of a take."""
        _delete(self.path.glob(f"{take}.*{_PIECE}"))

    def delete(self, *, sparing: Collection[Path] = ()) -> None:
        """Delete the folder, unless some of its files are to be spared, and release it."""
        if sparing:
            _delete(set(self.path.glob("*")) - set(sparing))
        else:
            shutil.rmtree(self.path, ignore_errors=True)
        self.release()
        with suppress(OSError):  # Other windows' folders are still in it.
            self.path.parent.rmdir()

    def _make(self) -> None:
        """Lock first, or another window could take the new folder for abandoned."""
        with self._claiming:
            try:
                self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                if not self.claim():
                    raise StorageError(f"cannot write in {self.path.parent}")
                self.path.mkdir(exist_ok=True)
            except OSError as error:
                raise StorageError(f"cannot make {self.path}: {cause_of(error)}") from error

    def _linked(self, entry: SoundEntry) -> SoundEntry:
        if entry.audio is None:
            return entry
        fresh = self.path / f"{uuid.uuid4().hex}{_SOUND}"
        _, path = self._files.setdefault(id(entry.audio), (entry.audio, fresh))
        if not path.exists():
            _write_sound(path, entry, durable=True)
        return replace(entry, path=path, audio=None)

    def _piece(self, take: str, number: int) -> Path:
        return self.path / f"{take}.{number:08d}{_PIECE}"


@dataclass(frozen=True, eq=False)
class AbandonedWork:
    """What a window left behind at `time_s` (Unix time), its `folder` now locked by this one.

    `snapshot` is None if nothing could be read. `damaged` holds each unreadable file's cause.
    """

    folder: RecoveryFolder
    time_s: float
    snapshot: Snapshot | None
    saved_as: Path | None
    damaged: dict[Path, str]


def find_abandoned_work(*, ignoring: Collection[Path] = ()) -> AbandonedWork | None:
    """The latest work of a window that is no longer running. Empty folders are tidied away."""
    times_s: dict[str, float] = {}
    for path in recovery_root().glob("*"):
        if path.suffix == _LOCK or (path.is_dir() and not path.suffix):
            with suppress(OSError):  # Its window has just quit.
                times_s[path.stem] = max(path.stat().st_mtime, times_s.get(path.stem, 0.0))
    for name in sorted(times_s, key=times_s.__getitem__, reverse=True):
        folder = RecoveryFolder(name)
        if folder.path not in ignoring and folder.claim():
            work = _read(folder, times_s[name])
            if work.snapshot or work.damaged:
                return work
            folder.delete()
    return None


def _read(folder: RecoveryFolder, time_s: float) -> AbandonedWork:
    """Each file is read on its own, so that damage to one costs nothing else."""
    damaged: dict[Path, str] = {}

    def read(path: Path) -> Snapshot | None:
        try:
            return read_session(path)
        except StorageError as error:
            damaged[path] = str(error)
            return None

    def sounds_in(suffix: str) -> dict[str, SoundEntry]:
        found = {path.name: read(path) for path in sorted(folder.path.glob(f"*{suffix}"))}
        return {name: each.sounds[0] for name, each in found.items() if each and each.sounds}

    session = folder.path / _SESSION
    snapshot = read(session) if session.exists() else None
    made_here, saved_as = sounds_in(_SOUND), None
    if snapshot:
        with suppress(OSError, ValueError):
            name = os.fsdecode((folder.path / _SAVED_AS).read_bytes())
            saved_as = Path(name) if Path(name).parent.is_dir() and Path(name).name else None
    sounds = []
    for entry in snapshot.sounds if snapshot else ():
        if entry.path and (stored := made_here.pop(entry.path.name, None)):
            sounds.append(replace(entry, path=None, audio=stored.audio))
        elif entry.origin == "file" or entry.path is None:
            sounds.append(entry)
        else:
            damaged.setdefault(entry.path, f"{entry.path}: the file is missing")
    sounds += sorted(made_here.values(), key=lambda entry: entry.name)
    sounds += _joined(sounds_in(_PIECE))
    if sounds or snapshot:
        snapshot = snapshot or Snapshot()
        is_same_list = len(sounds) == len(snapshot.sounds) and not damaged
        selected = snapshot.selected if is_same_list else len(sounds) - 1 if sounds else None
        snapshot = replace(snapshot, sounds=tuple(sounds), selected=selected)
    return AbandonedWork(folder, time_s, snapshot, saved_as, damaged)


def _joined(pieces: dict[str, SoundEntry]) -> list[SoundEntry]:
    takes: dict[str, list[SoundEntry]] = defaultdict(list)
    for name, piece in pieces.items():
        takes[name.partition(".")[0]].append(piece)
    joined = []
    for take in takes.values():
        parts = [piece.audio for piece in take if piece.audio is not None]
        if any(part.samples.any() for part in parts):
            samples = np.concatenate([part.samples for part in parts])
            joined.append(replace(take[0], audio=Audio(samples, parts[0].source_rate_hz)))
    return joined


def _write_sound(path: Path, entry: SoundEntry, *, durable: bool) -> None:
    write_session(path, Snapshot(sounds=(entry,)), durable=durable)


def _delete(paths: Iterable[Path]) -> None:
    for path in list(paths):
        with suppress(OSError):
            path.unlink()
