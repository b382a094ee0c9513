"""Rooms, microphones, amplifiers and noise, drawn at random."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from engine.core.arrays import Array
from engine.dsp.degrade import band_gain, coloured_noise, rms, room_response
from engine.dsp.spectrum import frames
from scripts.research.sampler.bank import SCENE_RATE_HZ

FILTER_HOP = 256
FILTER_HZ = fft.rfftfreq(2 * FILTER_HOP, 1 / SCENE_RATE_HZ).astype(np.float32)

_ROOMS, _ROOM_POSITIONS, _COLOURS, _BANDS = 120, 3, 700, 120
_SINE_WINDOW = np.sin(np.pi * (np.arange(2 * FILTER_HOP) + 0.5) / (2 * FILTER_HOP)).astype("f4")


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def short_spectra(samples: Array) -> Array:
    """Complex (frames, `FILTER_HZ`) spectra, from which `filter_over_time` works."""
    count = -(-len(samples) // FILTER_HOP) + 1
    framed = frames(samples, first=0, hop=FILTER_HOP, count=count, length=2 * FILTER_HOP)
    return fft.rfft(framed * _SINE_WINDOW)


def filter_over_time(samples: Array, change: Callable[[Array], Array]) -> Array:
    """The samples after `change` has been applied to their `short_spectra`."""
    pieces = fft.irfft(change(short_spectra(samples)).astype(np.complex64)) * _SINE_WINDOW
    return (pieces[:-1, FILTER_HOP:] + pieces[1:, :FILTER_HOP]).ravel()[: len(samples)]


class Acoustics:
    """Records dry sound of `count` samples in a new way each time."""

    def __init__(self, random: np.random.Generator, count: int) -> None:
        self._random, self._count = random, count
        self._size = 1024 * fft.next_fast_len((count + 20_000) // 1024 + 1, real=True)
        self._freqs_hz = fft.rfftfreq(self._size, 1 / SCENE_RATE_HZ)
        self._rooms = [self._new_room() for _ in range(_ROOMS)]
        self._colours = [self._new_colour() for _ in range(_COLOURS)]
        self._bands = [self._new_band() for _ in range(_BANDS)]
        self._noises = [
            coloured_noise(random, 3 * count, SCENE_RATE_HZ, slope=slope)
            for slope in np.linspace(0, 1.4, 15)
        ]

    def in_room(self, stems: list[Array], *, wet: float, apart: bool) -> Array:
        """The stems, each with its own equaliser, in a room with the chance `wet`.

        There is a row for each if they are to stay `apart`, else one for their sum.
        """
        random = self._random
        room = self._rooms[random.integers(_ROOMS)] if random.random() < wet else None
        spectra = np.zeros((len(stems) if apart else 1, len(self._freqs_hz)), np.complex64)
        for index, stem in enumerate(stems):
            spectrum = fft.rfft(stem, self._size)
            spectrum *= self._colours[random.integers(_COLOURS)]
            if room:
                spectrum *= room[random.integers(_ROOM_POSITIONS)]
            spectra[index * apart] += spectrum
        if random.random() < 0.4:
            spectra *= self._bands[random.integers(_BANDS)]
        return fft.irfft(spectra, self._size)[:, : self._count]

    def spoilt(self, samples: Array) -> Array:
        """At unit RMS, with noise and, now and then, a limiter, overdrive, hum or clicks."""
        random = self._random
        samples = samples / np.float32(rms(samples))
        if random.random() < 0.1:
            samples = self._compressed(samples)
        if random.random() < 0.05:
            samples = np.tanh(samples * np.float32(random.uniform(0.1, 0.6)))
            samples /= rms(samples)
        if random.random() < 0.7:
            samples += self.noise(len(samples)) * np.float32(10 ** (-random.uniform(15, 65) / 20))
        if random.random() < 0.05:
            samples += self.hum(len(samples)) * np.float32(10 ** (-random.uniform(20, 50) / 20))
        if random.random() < 0.04:
            samples[random.integers(len(samples), size=4)] += random.normal(0, 6, 4).astype("f4")
        return samples

    def noise(self, count: int) -> Array:
        """Unit-RMS noise, from white to a rumble."""
        noise = self._noises[self._random.integers(len(self._noises))]
        return noise[self._random.integers(len(noise) - count) :][:count]

    def hum(self, count: int) -> Array:
        """Unit-RMS mains hum, from mellow to a buzz."""
        random = self._random
        radians = np.float32(2 * np.pi * random.choice([50, 60]) / SCENE_RATE_HZ)
        mains = np.sin(radians * np.arange(count, dtype=np.float32))
        buzz = np.tanh(log_uniform(random, 0.7, 20) * (mains + random.uniform(0, 0.9)))
        buzz -= buzz.mean()
        return buzz / np.float32(rms(buzz))

    def distorted(self, samples: Array) -> Array:
        """Through an overdriven guitar amplifier and its loudspeaker."""
        random = self._random
        brighter = samples.copy()
        brighter[1:] -= np.float32(random.choice([0, 0.8, 0.95])) * samples[:-1]
        drive = np.float32(log_uniform(random, 1, 60) / rms(brighter))
        clipped = np.tanh(drive * brighter + np.float32(random.uniform(0, 0.4)))
        cabinet = band_gain(FILTER_HZ, 70, random.uniform(3000, 6000), order=2) / np.hypot(
            1, FILTER_HZ / log_uniform(random, 1500, 8000)
        )
        return filter_over_time(clipped - clipped.mean(), lambda spectra: spectra * cabinet)

    def _compressed(self, samples: Array) -> Array:
        """As a phone's automatic gain would leave it."""
        step = SCENE_RATE_HZ // 25
        power = np.square(samples[: len(samples) // step * step]).reshape(-1, step).mean(axis=1)
        gain = (np.convolve(power, np.ones(3) / 3, "same") + 0.02) ** -self._random.uniform(
            0.1, 0.3
        )
        steps = np.arange(len(samples)) / step - 0.5
        return samples * np.interp(steps, np.arange(len(gain)), gain).astype(np.float32)

    def _new_room(self) -> list[Array]:
        """The frequency responses from several places in one room."""
        decay_s, direct_db = log_uniform(self._random, 0.15, 2.4), self._random.uniform(-6, 14)
        responses = (
            room_response(self._random, SCENE_RATE_HZ, decay_s=decay_s, direct_db=direct_db)
            for _ in range(_ROOM_POSITIONS)
        )
        return [fft.rfft(response, self._size) for response in responses]

    def _new_colour(self) -> Array:
        """Another instrument body and microphone: a tilt, broad bumps and narrow resonances."""
        random = self._random
        octaves = np.log2(np.maximum(self._freqs_hz, 25) / 25)
        broad, narrow = np.arange(0, 10, 0.7) + random.uniform(-0.7, 0), np.arange(0, 10, 0.12)
        gain_db = np.interp(octaves, broad, random.normal(0, random.uniform(0.5, 4.5), len(broad)))
        gain_db += np.interp(octaves, narrow, random.normal(0, random.uniform(0, 2.5), len(narrow)))
        gain_db += random.normal(0, 1.1) * (octaves - 4.5)
        # Softer playing mainly steepens the fall above some knee.
        gain_db += random.normal(-0.3, 1.6) * np.maximum(octaves - random.uniform(4.5, 7.5), 0)
        return np.asarray(10 ** (gain_db / 20), np.float32)

    def _new_band(self) -> Array:
        """A small microphone, a telephone, or a low sample rate."""
        random = self._random
        high_hz = random.choice([3500, 5500, 7600, 7600, 10_500, 15_000, 15_000, 15_000])
        low_hz = random.uniform(200, 380) if high_hz < 4000 else log_uniform(random, 30, 260)
        gain = band_gain(self._freqs_hz, low_hz, high_hz, order=int(random.integers(3, 9)))
        return gain.astype(np.float32)
