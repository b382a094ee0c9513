"""Reads a recording of any format, going by its content and never by its name.

libsndfile is the quick way for WAV, AIFF, CAF, FLAC, Ogg and their kin; the rest goes to `ffmpeg`.
"""

import os
import sys
from pathlib import Path
from typing import BinaryIO

import soundfile

from engine.audio.convert import Converter, block_frames, check_duration, check_layout, is_too_long
from engine.audio.joins import joined_parts
from engine.audio.signatures import length_warnings, suits_sndfile
from engine.audio.types import Audio
from engine.core.errors import AudioError, cause_of
from engine.core.progress import Progress, no_progress
from engine.storage.files import open_regular

_UNKNOWN_FRAMES = 2**63 - 1


def read_audio(path: str | Path, *, progress: Progress = no_progress) -> Audio:
    """Decode one local file.

    Returns
    -------
    Audio
        What could only be read in part comes with `warnings`.

    Raises
    ------
    AudioError
        With the cause alone ("not an audio file"), to be shown beside the name.
    """
    try:
        with open_regular(path) as file:
            if not file.read(1):
                raise AudioError("the file is empty")
            parts = joined_parts(file)
            is_simple = len(parts) == 1 and suits_sndfile(file)
            if is_simple and (audio := decode_with_sndfile(Path(path), file, progress)):
                return audio
            # FFmpeg takes a while to load, and many sessions never need it.
            from engine.audio.ffmpeg import decode_with_ffmpeg

            return decode_with_ffmpeg(parts, progress)
    except FileNotFoundError as error:
        raise AudioError("no such file") from error
    except OSError as error:
        raise AudioError(cause_of(error)) from error
    except MemoryError as error:
        raise AudioError("not enough memory for a recording this long") from error


class _ForwardOnly(soundfile.SoundFile):
    """soundfile seeks after every read, which can fail or hang in cut or streamed FLAC."""

    def seekable(self) -> bool:
        return False


def decode_with_sndfile(path: Path, file: BinaryIO, progress: Progress) -> Audio | None:
    """The recording, or None if FFmpeg will do better: it also rescues what is damaged."""
    try:
        # A path is far quicker than Python's read callbacks, and a descriptor cannot be shared
        # with a DLL on Windows. Only there does soundfile take every name as text.
        name = str(path.absolute())
        sound = _ForwardOnly(name if sys.platform == "win32" else os.fsencode(name))
    except (soundfile.SoundFileError, TypeError, ValueError):  # It takes "*.raw" at its word.
        return None
    with sound:
        if sound.subtype.startswith("MPEG") or sound.format == "RAW":
            return None
        check_layout(sound.samplerate, sound.channels)
        stated_s = sound.frames / sound.samplerate
        # Ogg's length is a timestamp, which in a recorded broadcast does not count from zero.
        if sound.format == "OGG" and is_too_long(stated_s):
            return None
        if sound.frames != _UNKNOWN_FRAMES:
            check_duration(stated_s)
        converter = Converter()
        step = block_frames(sound.samplerate, sound.channels)
        frames = 0
        try:
            while len(block := sound.read(step, dtype="float32", always_2d=True)):
                converter.add(block, sound.samplerate)
                frames += len(block)
                progress(min(frames / max(sound.frames, 1), 1.0), "Reading")
        except soundfile.SoundFileError:
            return None
        if frames == 0 or frames < sound.frames:
            return None
        return converter.finish(length_warnings(file))
