"""Writes test tones in real formats."""

from fractions import Fraction

import av
import numpy as np
import soundfile

TONE_HZ = 440


def sine(seconds=1.0, rate_hz=44_100, *, frequency_hz=TONE_HZ, amplitude=0.5):
    phase = 2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz
    return (amplitude * np.sin(phase)).astype(np.float32)


def with_sndfile(kind, subtype):
    def write(path, samples, rate_hz):
        soundfile.write(path, samples, rate_hz, subtype, format=kind)

    return write


def with_ffmpeg(kind, codec, *, video=False, title=None, **options):
    def write(path, samples, rate_hz):
        with av.open(str(path), "w", format=kind, options=options) as container:
            if title:
                container.metadata["title"] = title
            if video:
                picture = container.add_stream("mpeg4", rate=5, width=32, height=32)
            if codec:
                layout = "mono" if samples.ndim == 1 else "stereo"
                stream = container.add_stream(codec, rate=rate_hz, layout=layout, bit_rate=96_000)
                frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), "flt", layout)
                frame.sample_rate, frame.pts = rate_hz, 0
                container.mux([*stream.encode(frame), *stream.encode(None)])
            if video:
                black = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
                container.mux([*picture.encode(black), *picture.encode(None)])

    return write


def write_video(
    path, kind, codec, samples, *, picture_s, moved_by=lambda time_s: 0, rate_hz=48_000
):
    """Black pictures, and sound whose packets are later by `moved_by(their time)` seconds."""
    with av.open(str(path), "w", format=kind) as container:
        picture_codec = {"asf": "wmv2", "flv": "flv"}.get(kind, "mpeg4")
        picture = container.add_stream(picture_codec, rate=5, width=32, height=32)
        sound = container.add_stream(codec, rate=rate_hz, layout="mono", bit_rate=96_000)
        packets = []
        for index in range(round(5 * picture_s)):
            black = av.VideoFrame.from_ndarray(np.zeros((32, 32, 3), np.uint8))
            black.pts, black.time_base = index, Fraction(1, 5)
            packets += picture.encode(black)
        packets += picture.encode(None)
        frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
        frame.sample_rate, frame.pts, frame.time_base = rate_hz, 0, Fraction(1, rate_hz)
        for packet in [*sound.encode(frame), *sound.encode(None)]:
            shift = round(moved_by(packet.pts * packet.time_base) / packet.time_base)
            packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
            packets.append(packet)
        container.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))


WRITERS = {
    "wav-8": with_sndfile("WAV", "PCM_U8"),
    "wav-16": with_sndfile("WAV", "PCM_16"),
    "wav-32": with_sndfile("WAV", "PCM_32"),
    "wav-64": with_ffmpeg("wav", "pcm_s64le"),
    "wav-double": with_sndfile("WAV", "DOUBLE"),
    "wav-extensible": with_sndfile("WAVEX", "PCM_24"),
    "wav-ima-adpcm": with_sndfile("WAV", "IMA_ADPCM"),
    "wav-ms-adpcm": with_sndfile("WAV", "MS_ADPCM"),
    "bwf": with_ffmpeg("wav", "pcm_s24le", write_bext="1"),
    "rf64": with_sndfile("RF64", "FLOAT"),
    "w64": with_sndfile("W64", "PCM_16"),
    "aiff": with_sndfile("AIFF", "PCM_24"),
    "au": with_sndfile("AU", "PCM_16"),
    "caf": with_sndfile("CAF", "PCM_16"),
    "caf-alac": with_sndfile("CAF", "ALAC_16"),
    "flac": with_sndfile("FLAC", "PCM_16"),
    "vorbis": with_sndfile("OGG", "VORBIS"),
    "opus": with_ffmpeg("ogg", "libopus"),
    "mp3": with_ffmpeg("mp3", "libmp3lame"),
    "mp3-bare": with_ffmpeg("mp3", "libmp3lame", write_xing="0", id3v2_version="0"),
    "aac": with_ffmpeg("adts", "aac"),
    "m4a": with_ffmpeg("ipod", "aac", movflags="faststart"),
    "alac": with_ffmpeg("ipod", "alac"),
    "wma": with_ffmpeg("asf", "wmav2"),
    "webm": with_ffmpeg("webm", "libopus"),
    "webm-live": with_ffmpeg("webm", "libopus", live="1"),
    "video": with_ffmpeg("mp4", "aac", video=True),
}
