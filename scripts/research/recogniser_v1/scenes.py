"""Puts a training note into music: a new length, vibrato, neighbours, other players and a room.

The collections hold a few exemplars of each instrument, mostly as long, isolated, studio notes.
Users bring everything else, so whatever is not the instrument is drawn at random here.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import fft

from engine.core.arrays import Array
from engine.core.instruments import CATALOGUE, family_of
from engine.core.notes import NoteSpan
from engine.dsp.degrade import band_gain, coloured_noise, rms, room_response
from engine.dsp.spectrum import NARROW_RATE_HZ
from scripts.research.recogniser_v1.bank import RecordedNote, Source
from scripts.research.recogniser_v1.playing import decays, play_note, read_take
from scripts.research.recogniser_v1.soundfonts import DRUMS

_ONSET_S = 0.3
_INTERVALS = np.array([3, 4, 5, 7, 8, 9, 10, 12, 12, 15, 16, 17, 19, 24, 2, 6, 14])
_BELL_PARTIALS = (0.63, 1.0, 1.0, 1.25, 2.0, 2.0, 3.0, 4.1)  # any may be heard as the pitch
_FFT_SIZES = (24_576, 32_768, 49_152)
_ROOMS = 400


class SceneRenderer:
    """Draws random scenes at `NARROW_RATE_HZ`."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        rooms = [
            room_response(
                random,
                NARROW_RATE_HZ,
                decay_s=float(np.exp(random.uniform(np.log(0.2), np.log(2.4)))),
                direct_db=random.uniform(-7, 12),
            )
            for _ in range(_ROOMS)
        ]
        self._rooms = {
            size: [fft.rfft(room[: size // 2], size) for room in rooms] for size in _FFT_SIZES
        }
        self._noises = [
            coloured_noise(random, 20 * NARROW_RATE_HZ, NARROW_RATE_HZ, slope=slope)
            for slope in (0.0, 0.3, 0.5, 0.5, 0.7, 1.0)
        ]

    def scene(self, source: Source, band: Sequence[Source]) -> tuple[Array, NoteSpan]:
        """One note of `source`, perhaps accompanied by `band`, and where it lies."""
        if source.instrument == DRUMS and self._chance(0.25):
            return self._empty_room()
        take = source.takes[self.random.choice(len(source.takes), p=source.chances)]
        # Transposing moves the formants too: singers differ in that far more than instruments do.
        semitones = self.random.triangular(-1, 0, 1) * (5 if source.instrument == "voice" else 2.2)
        play = self._performed if source.performed else self._phrase
        samples, duration_s = play(source, take, semitones)
        span = NoteSpan(_ONSET_S, _ONSET_S + duration_s, take.span.f0_hz * 2 ** (semitones / 12))
        level = rms(samples[_sample(span.onset_s) : _sample(span.offset_s)])
        samples /= level
        if not source.performed and self._chance(_chord_chance(source)):
            self._accompany(samples, span, [source])
        if source.instrument == "electric guitar" and self._chance(0.3):
            samples = np.tanh(samples * self.random.uniform(0.5, 8))
        if source.instrument != DRUMS and self._chance(0.36):
            self._accompany(samples, span, band)
        return self._recorded(samples, span), self._misjudged(span, source)

    def _chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def _length_s(self) -> float:
        return float(np.exp(self.random.uniform(np.log(0.11), np.log(1.7))))

    def _empty_room(self) -> tuple[Array, NoteSpan]:
        """Rumble, perhaps with mains hum, in which a pitch tracker may hear a low note."""
        random = self.random
        span = NoteSpan(
            _ONSET_S, _ONSET_S + min(self._length_s(), 1.2), 2 ** random.uniform(4.6, 7)
        )
        count = _sample(span.offset_s + 0.15)
        slope, corner_hz = random.uniform(0.7, 2.5), random.uniform(20, 150)
        samples = coloured_noise(random, count, NARROW_RATE_HZ, slope=slope, corner_hz=corner_hz)
        if self._chance(0.5):
            span = replace(span, f0_hz=random.choice([50.0, 60.0, 100.0, 120.0]))
            numbers = np.arange(1, random.integers(2, 12))
            levels = 10 ** (random.normal(0, 8, len(numbers)) / 20) / numbers
            phase = np.arange(count) * (2 * np.pi * span.f0_hz / NARROW_RATE_HZ)
            samples += (levels @ np.sin(numbers[:, None] * (phase + numbers[:, None]))) * 2
        return samples, span

    def _performed(
        self, source: Source, take: RecordedNote, semitones: float
    ) -> tuple[Array, float]:
        speed = 2 ** (semitones / 12)
        skip_s = self.random.uniform(0, max(take.span.duration_s - 0.6, 0)) * self._chance(0.4)
        duration_s = min((take.span.duration_s - skip_s) / speed, 1.1)
        if self._chance(0.25):
            duration_s = min(duration_s, self._length_s())
        speeds = np.full(_sample(_ONSET_S + duration_s + 0.15), speed)
        return read_take(take, take.span.onset_s + skip_s - _ONSET_S * speed, speeds), duration_s

    def _phrase(self, source: Source, take: RecordedNote, semitones: float) -> tuple[Array, float]:
        """The note between its neighbours, tongued or slurred."""
        duration_s = min(self._length_s(), take.span.duration_s * 2 ** (-semitones / 12), 1.25)
        duration_s = max(duration_s, 0.06)
        slurred = not decays(source.instrument) and self._chance(0.35)
        samples = np.zeros(_sample(_ONSET_S + duration_s + 0.15), np.float32)
        if take.span.duration_s > 1.5 and self._chance(0.1):
            # The middle of a long note, as later stretches of one are judged too.
            skip_s = self.random.uniform(0.1, take.span.duration_s - 1.4)
            _add(
                samples,
                play_note(self.random, source.instrument, take, semitones, 1.7, skip_s),
                0.0,
            )
            return samples, duration_s
        skip_s = self._slur_s(take, duration_s) if slurred else 0.0
        note = play_note(self.random, source.instrument, take, semitones, duration_s, skip_s)
        _add(samples, note, _ONSET_S)
        midi = take.span.midi + semitones
        for is_before in (True, False):
            if self._chance(0.85 if slurred else 0.35):
                step = self.random.choice([-7, -5, -4, -3, -2, -2, -1, 1, 2, 2, 3, 4, 5, 7])
                gap_s = 0.0 if slurred else self.random.uniform(0, 0.08)
                other = self._at_pitch(source, midi + step, 0.3 - gap_s, slurred=slurred)
                start_s = 0.0 if is_before else _ONSET_S + duration_s + gap_s
                _add(samples, other * (rms(note) * self.random.uniform(0.5, 1.4)), start_s)
        return samples, duration_s

    def _slur_s(self, take: RecordedNote, duration_s: float) -> float:
        spare_s = take.span.duration_s - 1.15 * duration_s
        return self.random.uniform(0.08, min(spare_s, 1.0)) if spare_s > 0.1 else 0.0

    def _at_pitch(self, source: Source, midi: float, duration_s: float, *, slurred: bool) -> Array:
        """A unit-RMS note of `source`, at `midi` or the octave of it that lies in range."""
        pitches = source.pitches
        midi += 12 * np.ceil(max(pitches.min() - 2 - midi, 0) / 12)
        midi -= 12 * np.ceil(max(midi - pitches.max() - 2, 0) / 12)
        take = source.takes[np.argmin(np.abs(pitches - midi) + self.random.random(len(pitches)))]
        semitones = float(np.clip(midi - take.span.midi, -4, 4)) + self.random.normal(0, 0.07)
        skip_s = self._slur_s(take, duration_s) if slurred else 0.0
        note = play_note(self.random, source.instrument, take, semitones, duration_s, skip_s)
        return note / rms(note)

    def _accompany(self, samples: Array, span: NoteSpan, band: Sequence[Source]) -> None:
        together = self._chance(0.6)
        for _ in range(self.random.choice([1, 2, 3, 3])):
            source = band[int(self.random.integers(len(band)))]
            interval = self.random.choice(_INTERVALS) * self.random.choice([-1, 1])
            start_s = max(self.random.normal(span.onset_s, 0.025 if together else 0.3), 0.0)
            duration_s = max(span.offset_s - start_s, 0.2) * self.random.uniform(0.7, 1.2)
            midi = 69 + 12 * np.log2(span.f0_hz / 440) + interval
            note = self._at_pitch(source, midi, duration_s, slurred=False)
            _add(samples, note * 10 ** (self.random.uniform(-10, 3) / 20), start_s)

    def _recorded(self, samples: Array, span: NoteSpan) -> Array:
        random = self.random
        size = next(size for size in _FFT_SIZES if 2 * size >= 3 * len(samples))
        spectrum = fft.rfft(samples, size)
        if self._chance(0.65):
            spectrum *= self._rooms[size][random.integers(_ROOMS)]
        if self._chance(0.25):
            low_hz = random.uniform(60, 380)
            high_hz = random.uniform(3200, 4000) if self._chance(0.6) else random.uniform(4e3, 8e3)
            freqs_hz = np.linspace(0, NARROW_RATE_HZ / 2, len(spectrum), dtype=np.float32)
            spectrum *= band_gain(freqs_hz, low_hz, high_hz, order=int(random.integers(2, 7)))
        recorded: Array = fft.irfft(spectrum, size)[: len(samples)]
        recorded /= rms(recorded[_sample(span.onset_s) : _sample(span.offset_s)])
        if self._chance(0.6):
            noise = self._noises[random.integers(len(self._noises))]
            start = random.integers(len(noise) - len(recorded))
            recorded += noise[start : start + len(recorded)] * 10 ** (random.uniform(-50, -14) / 20)
        if self._chance(0.05):
            recorded = np.tanh(recorded * (random.uniform(0.3, 1.2) / np.abs(recorded).max()))
        return recorded

    def _misjudged(self, span: NoteSpan, source: Source) -> NoteSpan:
        """The span as a pitch tracker would report it."""
        onset_s = span.onset_s + self.random.normal(0, 0.014)
        offset_s = max(span.offset_s + self.random.uniform(-0.04, 0.08), onset_s + 0.06)
        f0_hz = span.f0_hz * 2 ** self.random.normal(0, 0.01)
        if source.instrument == DRUMS and self._chance(0.35):
            f0_hz = 2 ** self.random.uniform(5, 11.8)
        elif source.instrument == "tubular bells":
            f0_hz *= self.random.choice(_BELL_PARTIALS)
        elif self._chance(0.025):
            f0_hz *= self.random.choice([0.5, 2.0, 2.0, 3.0])
        if not 24 < f0_hz < 4400:
            f0_hz = span.f0_hz
        return NoteSpan(onset_s, offset_s, f0_hz)


def _chord_chance(source: Source) -> float:
    if source.instrument in ("electric bass", "tubular bells"):
        return 0.05
    if family_of(source.instrument) == "bowed strings":
        return 0.1
    known = CATALOGUE.get(source.instrument)
    return 0.35 if known and known.plays_chords else 0.0


def _sample(time_s: float) -> int:
    return round(time_s * NARROW_RATE_HZ)


def _add(samples: Array, note: Array, start_s: float) -> None:
    target = samples[_sample(start_s) : _sample(start_s) + len(note)]
    target += note[: len(target)]
