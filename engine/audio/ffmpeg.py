"""Decoding by FFmpeg: MP3, AAC, WMA, the sound of videos, and whatever is damaged."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, BinaryIO

import av
import numpy as np
from av.audio.stream import AudioStream
from av.stream import Disposition, Stream

from engine.audio.convert import Converter, block_frames, check_duration, check_layout, is_too_long
from engine.audio.signatures import CUT_OFF, length_warnings, looks_like_audio, mp3_states_length
from engine.audio.types import Audio
from engine.audio.video_clock import VideoClock, clock_origin_s
from engine.core.errors import AudioError
from engine.core.progress import Progress

# Only containers that hold their own sound. Playlists, manifests and concatenation scripts would
# make FFmpeg open other files or the network, so no protocol is allowed either.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,ircam,loas,"
    "matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,ogg,rm,tak,tta,voc,w64,wav,wv",
    "protocol_whitelist": "none",
}
# Before version 19, PyAV refuses a file for a badly encoded tag unless it is told not to.
_LENIENT_TAGS: dict[str, Any] = (
    {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
)
_STATING_LENGTH = {"ape", "asf", "avi", "flac", "matroska", "mov", "tak", "tta", "wv"}
_DAMAGED = "the file is damaged: unreadable parts were left out"
_GAP_UNPLACED = "some of the sound is missing: times may not follow the video"
# PyAV trips over streams that appear late, with an IndexError.
_DEMUX_ERRORS = (av.FFmpegError, OSError, IndexError)
_SLACK_S = 0.25
_PACKETS_PER_REPORT = 256


class _Unreadable(AudioError):
    """Fatal for a whole file, but only damage if other parts of it can be read."""


def decode_with_ffmpeg(parts: Sequence[BinaryIO], progress: Progress) -> Audio:
    """As much as can be decoded of each part's main sound track, one after the other.

    Raises `AudioError` if there is none.
    """
    converter = Converter()
    warnings: list[str] = []
    failures = []
    stated_s = _checked_duration_s(parts, progress)

    def report() -> None:
        progress(min(converter.duration_s / stated_s, 1) if stated_s else 0, "Reading")

    for part in parts:
        try:
            with _Track(part) as track:
                warnings += track.decode_into(converter, report)
        except _Unreadable as error:
            failures.append(error)
            warnings.append(_DAMAGED)
    if len(failures) == len(parts):
        raise AudioError(str(failures[0])) from failures[0]
    return converter.finish(dict.fromkeys(warnings))


def _checked_duration_s(parts: Sequence[BinaryIO], progress: Progress) -> float:
    """The likely length. What is over the limit is refused here, before any of it is decoded."""
    total_s = 0.0
    for part in parts:
        with suppress(_Unreadable), _Track(part) as track:
            length_s = track.stated_s or track.file_duration_s
            if is_too_long(total_s + length_s) and not track.has_length:
                length_s = track.count_duration_s(progress)
            total_s += length_s
            check_duration(total_s)
    return total_s


class _Track:
    """A file's main sound track, which can be gone through once."""

    def __init__(self, file: BinaryIO) -> None:
        self._is_known = looks_like_audio(file)
        self._unreadable = _Unreadable(
            "the audio is damaged or cut off" if self._is_known else "not an audio file"
        )
        self._length_warnings, mp3_has_length = length_warnings(file), mp3_states_length(file)
        file.seek(0)
        try:
            container = av.open(_SeekGuard(file), "r", container_options=_OPTIONS, **_LENIENT_TAGS)
        except (av.FFmpegError, OSError, ValueError) as error:
            raise self._unreadable from error
        # Cover art is a video stream too.
        self._pictures = [
            each
            for each in container.streams.video
            if not each.disposition & Disposition.attached_pic
        ]
        stream = container.streams.best("audio")
        if not isinstance(stream, AudioStream) or stream.codec_context is None:
            container.close()
            if stream is not None:
                raise _Unreadable("the audio codec is not supported")
            raise _Unreadable("the video has no sound") if self._pictures else self._unreadable
        self._container, self._stream = container, stream
        self._format = container.format.name.split(",")[0]
        self.file_duration_s = (container.duration or 0) / av.time_base
        self.stated_s = _seconds(stream, stream.duration)
        # The file's duration is that of its longest track, and ASF gives it for every track.
        if not self.stated_s and len(container.streams) == 1:
            self.stated_s = self.file_duration_s
        self._is_asf_video = self._format == "asf" and bool(self._pictures)
        if self._is_asf_video:
            self.file_duration_s, self.stated_s = self.stated_s, 0.0
        states_length = mp3_has_length if self._format == "mp3" else self._format in _STATING_LENGTH
        self.has_length = states_length and self.stated_s > 0
        self._good_packets = self._bad_packets = 0
        self._last_was_bad = False
        self._packet_time_s: dict[int, float] = {}
        self._reached_s: dict[int, float] = {}

    def __enter__(self) -> "_Track":
        return self

    def __exit__(self, *exception: object) -> None:
        self._container.close()

    def count_duration_s(self, progress: Progress) -> float:
        """Adds up the packets without decoding them, up to the limit."""
        total_s = 0.0
        with suppress(*_DEMUX_ERRORS):
            for count, packet in enumerate(self._container.demux(self._stream)):
                # A sound packet lasts less than a second; a longer "duration" includes a gap.
                total_s += min(_seconds(self._stream, packet.duration), 1.0)
                if is_too_long(total_s):
                    break
                if count % _PACKETS_PER_REPORT == 0:
                    progress(0, "Reading")
        return total_s

    def decode_into(self, converter: Converter, report: Callable[[], None]) -> list[str]:
        """Decodes to the end, stepping over damage. Returns the warnings."""
        before_s, start_s = converter.duration_s, _seconds(self._stream, self._stream.start_time)
        starts_s = [_seconds(p, p.start_time) for p in self._pictures if p.start_time is not None]
        origin_s = clock_origin_s(min(starts_s, default=start_s), start_s)
        clock = VideoClock(origin_s, self.file_duration_s)
        frames = self._frames()
        placed = clock.place(frames) if self._pictures else ((0.0, frame) for frame in frames)
        _convert(placed, converter, report)
        decoded_s = converter.duration_s - before_s
        if self._bad_packets > self._good_packets and not self._is_known:
            raise self._unreadable
        # One bad packet at the very end is usually a tag.
        if self._bad_packets > self._last_was_bad:
            warnings = [_DAMAGED]
        elif not clock.is_lost and self._ends_early(decoded_s - max(start_s - origin_s, 0)):
            # FFmpeg closes up the empty chunks that stand for an AVI's gaps, leaving no trace.
            may_be_gap = self._format == "avi" and not self._length_warnings
            warnings = [_GAP_UNPLACED if may_be_gap else CUT_OFF]
        else:
            warnings = self._length_warnings
        # Only WAV and AIFF can be whole and yet hold no samples.
        if decoded_s == 0 and (warnings or self._format not in ("wav", "aiff")):
            raise self._unreadable
        return warnings + clock.warnings

    def _ends_early(self, sound_s: float) -> bool:
        if self._is_asf_video:
            return max(self._reached_s.values(), default=0) < self.file_duration_s - _SLACK_S
        return self.has_length and sound_s < self.stated_s - _SLACK_S

    def _follow(self, track: int, time_s: float) -> None:
        """Notes how far a track reaches, taking its packet to last as long as the one before."""
        self._reached_s[track] = 2 * time_s - self._packet_time_s.get(track, time_s)
        self._packet_time_s[track] = time_s

    def _frames(self) -> Iterator[av.AudioFrame]:
        watched = self._pictures if self._is_asf_video else []
        try:
            for packet in self._container.demux(self._stream, *watched):
                if watched and packet.dts is not None:
                    self._follow(packet.stream.index, _seconds(packet.stream, packet.dts))
                if packet.stream.type != "audio":
                    continue
                try:
                    frames = self._stream.decode(packet)
                except av.FFmpegError:
                    self._bad_packets += 1
                    self._last_was_bad = True
                    continue
                if frames and packet.size:
                    self._good_packets += 1
                    self._last_was_bad = False
                yield from frames
        except _DEMUX_ERRORS:
            self._bad_packets += 1
            self._last_was_bad = False


def _convert(
    placed: Iterable[tuple[float, av.AudioFrame]], converter: Converter, report: Callable[[], None]
) -> None:
    """Hands the frames over in large blocks, each after its seconds of silence."""
    gatherer: av.AudioResampler | None = None
    layout = None

    def gather(frame: av.AudioFrame | None) -> None:
        for block in gatherer.resample(frame) if gatherer else ():
            samples = np.asarray(block.to_ndarray(), np.float32)
            converter.add(samples.reshape(block.samples, -1), block.sample_rate)

    try:
        for count, (silence_s, frame) in enumerate(placed):
            current = (frame.sample_rate, frame.layout.name, frame.format.name)
            if silence_s or current != layout:
                gather(None)
                layout, channels = current, frame.layout.nb_channels
                check_layout(frame.sample_rate, channels)
                # It only interleaves and regroups; the rate is left to the converter.
                size = block_frames(frame.sample_rate, channels)
                gatherer = av.AudioResampler("flt", frame_size=size)
                if silence_s:
                    converter.add_silence(silence_s, frame.sample_rate, channels)
            frame.pts = None
            gather(frame)
            if count % _PACKETS_PER_REPORT == 0:
                report()
        gather(None)
    except av.FFmpegError as error:
        raise AudioError("the audio's channel layout is not supported") from error


def _seconds(stream: Stream, ticks: int | None) -> float:
    return ticks * float(stream.time_base) if ticks and stream.time_base else 0.0


class _SeekGuard:
    """The file for FFmpeg's callbacks, where an exception would be printed as a traceback."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.read, self.tell = file.read, file.tell

    def seek(self, offset: int, whence: int) -> int:
        """Damaged headers ask for impossible positions; FFmpeg copes with being refused."""
        try:
            return self._file.seek(offset, whence)
        except (OSError, OverflowError, ValueError):
            return -1
