"""Decoding by FFmpeg: MP3, AAC, WMA, the sound of videos, and whatever is damaged."""

from collections.abc import Iterator
from typing import BinaryIO

import av
from av.audio.stream import AudioStream
from av.container import InputContainer

from engine.audio.convert import Converter, block_frames
from engine.audio.limits import check_duration, check_layout
from engine.audio.signatures import CUT_OFF, length_warnings, looks_like_audio, mp3_states_length
from engine.audio.types import Audio
from engine.errors import AudioError
from engine.progress import Progress

# Only containers that hold their own sound. Playlists, manifests and concatenation scripts would
# make FFmpeg open other files or the network, so no protocol is allowed either.
_OPTIONS = {
    "format_whitelist": "aac,ac3,aiff,amr,ape,asf,au,avi,caf,dsf,dts,eac3,flac,flv,iff,ircam,loas,"
    "matroska,mov,mp3,mpc,mpc8,mpeg,mpegts,mxf,nistsphere,ogg,rm,tak,tta,voc,w64,wav,wv",
    "protocol_whitelist": "none",
}
_STATING_LENGTH = {"ape", "asf", "avi", "flac", "matroska", "mov", "tak", "tta", "wv"}
_SLACK_S = 0.25
_PACKETS_PER_REPORT = 256


def decode_with_ffmpeg(file: BinaryIO, progress: Progress) -> Audio:
    """As much of the file's main sound track as can be decoded. Raises `AudioError` if none."""
    is_known = looks_like_audio(file)
    unreadable = "the audio is damaged or cut off" if is_known else "not an audio file"
    warnings, mp3_has_length = length_warnings(file), mp3_states_length(file)
    file.seek(0)
    try:
        container = av.open(
            _Source(file), "r", container_options=_OPTIONS, metadata_errors="ignore"
        )
    except (av.FFmpegError, OSError, ValueError) as error:
        raise AudioError(unreadable) from error
    with container:
        stream = container.streams.best("audio")
        if not isinstance(stream, AudioStream):
            raise AudioError("the video has no sound" if container.streams.video else unreadable)
        if stream.codec_context is None:
            raise AudioError("the audio codec is not supported")
        name = container.format.name.split(",")[0]
        has_length = name in _STATING_LENGTH or (name == "mp3" and mp3_has_length)
        stated_s = _stated_duration_s(container, stream)
        if has_length:
            check_duration(stated_s)
        decoder = _Decoder(container, stream)
        converter = decoder.run(stated_s, progress)
    if decoder.bad_packets > decoder.good_packets and not is_known:
        raise AudioError(unreadable)
    # One bad packet at the very end is usually a tag.
    if decoder.bad_packets > decoder.last_was_bad:
        warnings = ["the file is damaged: unreadable parts were left out"]
    elif has_length and converter.duration_s < stated_s - _SLACK_S:
        warnings = [CUT_OFF]
    # Only WAV and AIFF can be whole and yet hold no samples.
    if converter.duration_s == 0 and (warnings or name not in ("wav", "aiff")):
        raise AudioError(unreadable)
    return converter.finish(warnings)


def _stated_duration_s(container: InputContainer, stream: AudioStream) -> float:
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    # The container's duration is that of its longest track.
    return (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0.0


class _Source:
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


class _Decoder:
    """Decodes one stream to the end, stepping over damage and counting it."""

    def __init__(self, container: InputContainer, stream: AudioStream) -> None:
        self._container, self._stream = container, stream
        self.good_packets = self.bad_packets = 0
        self.last_was_bad = False

    def run(self, stated_s: float, progress: Progress) -> Converter:
        converter = Converter()
        gatherer: av.AudioResampler | None = None
        layout = None

        def gather(frame: av.AudioFrame | None) -> None:
            for block in gatherer.resample(frame) if gatherer else ():
                converter.add(block.to_ndarray().reshape(block.samples, -1), block.sample_rate)

        try:
            for count, frame in enumerate(self._frames()):
                if layout != (current := (frame.sample_rate, frame.layout.name, frame.format.name)):
                    gather(None)
                    layout, channels = current, frame.layout.nb_channels
                    check_layout(frame.sample_rate, channels)
                    # It only interleaves and regroups; the rate is left to the converter.
                    size = block_frames(frame.sample_rate, channels)
                    gatherer = av.AudioResampler("flt", frame_size=size)
                frame.pts = None
                gather(frame)
                if count % _PACKETS_PER_REPORT == 0:
                    progress(min(converter.duration_s / stated_s, 1) if stated_s else 0, "Reading")
            gather(None)
        except av.FFmpegError as error:
            raise AudioError("the audio's channel layout is not supported") from error
        return converter

    def _frames(self) -> Iterator[av.AudioFrame]:
        try:
            for packet in self._container.demux(self._stream):
                try:
                    frames = self._stream.decode(packet)
                except av.FFmpegError:
                    self.bad_packets += 1
                    self.last_was_bad = True
                    continue
                if frames and packet.size:
                    self.good_packets += 1
                    self.last_was_bad = False
                yield from frames
        except (av.FFmpegError, OSError, IndexError):  # PyAV trips over streams that appear late.
            self.bad_packets += 1
            self.last_was_bad = False
