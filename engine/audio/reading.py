"""Reads a recording of any format, going by its content and never by its name."""

from pathlib import Path

from engine.audio.joins import joined_parts
from engine.audio.signatures import suits_sndfile
from engine.audio.sndfile import decode_with_sndfile
from engine.audio.types import Audio
from engine.errors import AudioError
from engine.progress import Progress, no_progress
from engine.storage.errors import cause_of
from engine.storage.opening import open_regular


def read_audio(path: str | Path, *, progress: Progress = no_progress) -> Audio:
    """Decode one local file. What could only be read in part comes with `warnings`.

    Raises `AudioError` with the cause alone ("not an audio file"), to be shown beside the name.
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
