"""Training examples: a few seconds of a random score in a random room, with what to find in it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from engine.core.arrays import Array
from engine.core.tuning import LOWEST_MIDI
from engine.dsp.degrade import band_gain, coloured_noise, rms, room_response
from engine.dsp.spectrum import NARROW_RATE_HZ
from engine.transcription.spectrogram import FRAME_RATE_HZ, HOP, PITCHES, pitch_spectrogram
from scripts.research.recogniser_v1.soundfonts import COLLECTION as SOUNDFONTS
from scripts.research.transcriber.bank import ENVELOPE_RATE_HZ, SYNTHETIC, Source
from scripts.research.transcriber.rendering import PlayedNote, play_part
from scripts.research.transcriber.scores import Part, compose

SCENE_FRAMES = 240
IGNORED = 255
"""In a target, 0..100 is a probability in percent and this marks cells that teach nothing."""

_SCENE_S = SCENE_FRAMES / FRAME_RATE_HZ
_SAMPLES = SCENE_FRAMES * HOP
_FFT_SIZE = 96_000
_FREQS_HZ = fft.rfftfreq(_FFT_SIZE, 1 / NARROW_RATE_HZ)
_ROOMS, _ROOM_POSITIONS, _COLOURS = 150, 5, 600
_CHORDAL = {"piano": 5.0, "guitar": 2.0, "electric guitar": 1.2, "harp": 0.4, "vibraphone": 0.4,
            "accordion": 0.4, "banjo": 0.2, "mandolin": 0.2, SYNTHETIC: 1.0}  # fmt: skip
_MELODIC = {"violin": 3.0, "cello": 2.0, "viola": 1.5, "flute": 1.5, "clarinet": 1.5, "voice": 1.5,
            "saxophone": 1.5, "trumpet": 1.5, "contrabassoon": 0.3, "banjo": 0.2, "mandolin": 0.2,
            "vibraphone": 0.3, "harp": 0.3, "piccolo": 0.4, "harmonica": 0.4, "accordion": 0.3,
            "english horn": 0.6, "bass clarinet": 0.6, "guitar": 0.5}  # fmt: skip
_TEXTURES = {
    # (melodic lines, with chords): probability
    (0, False): 0.03, (1, False): 0.17, (2, False): 0.10, (3, False): 0.13, (4, False): 0.23,
    (5, False): 0.08, (7, False): 0.02, (0, True): 0.14, (1, True): 0.07, (2, True): 0.03,
}  # fmt: skip


@dataclass(frozen=True)
class Scene:
    """16 kHz samples and their notes. `tuning` is the players' departure from A = 440 Hz."""

    samples: Array
    notes: list[PlayedNote]
    tuning: float


class Studio:
    """Casts players, has them play a new score, and records them in a new way each time."""

    def __init__(
        self, random: np.random.Generator, sources: Sequence[Source], hits: Sequence[Array]
    ) -> None:
        self._random = random
        self._sources = sources
        self._hits = hits
        self._melodic = _casting_odds(sources, _MELODIC, 1.0)
        self._chordal = _casting_odds(sources, _CHORDAL, 0.0)
        self._rooms = [_room(random) for _ in range(_ROOMS)]
        self._colours = [_colour(random) for _ in range(_COLOURS)]
        self._noises = [
            coloured_noise(random, 2 * _SAMPLES, NARROW_RATE_HZ, slope=slope)
            for slope in np.linspace(0, 1.3, 12)
        ]

    def scene(self) -> Scene:
        """Record one scene."""
        random = self._random
        tuning = random.uniform(-0.5, 0.5)
        parts = self._parts()
        room = self._rooms[random.integers(_ROOMS)]
        imbalance_db = random.uniform(1, 6)
        spectrum = np.zeros(len(_FREQS_HZ), np.complex64)
        notes = []
        for part in parts:
            dry, played = play_part(
                random, part, rate_hz=NARROW_RATE_HZ, duration_s=_SCENE_S, tuning=tuning
            )
            gain_db = np.clip(random.normal(0, imbalance_db), -9, 9)
            spectrum += self._placed(dry, room) * np.float32(10 ** (gain_db / 20))
            notes += played
        if random.random() < (0.1 if parts else 0.6):
            spectrum += self._placed(self._drums(), room)
        if random.random() < 0.25:
            low_hz, high_hz = np.exp(random.uniform(np.log([60, 3000]), np.log([350, 8000])))
            spectrum *= band_gain(_FREQS_HZ, low_hz, high_hz).astype(np.float32)
        samples = fft.irfft(spectrum, _FFT_SIZE)[:_SAMPLES]
        return Scene(self._spoiled(samples / rms(samples)), notes, tuning)

    def _parts(self) -> list[Part]:
        random = self._random
        count, has_chords = list(_TEXTURES)[random.choice(len(_TEXTURES), p=[*_TEXTURES.values()])]
        cast = random.choice(len(self._sources), count, p=self._melodic)
        keyboard = self._sources[random.choice(len(self._sources), p=self._chordal)]
        lines = [self._sources[index] for index in cast]
        if count == 1 and random.random() < 0.25:
            # Only keyboards reach the highest and the lowest notes.
            lines = [keyboard]
        # Music stops, and what rings on after it is no note.
        duration_s = _SCENE_S if random.random() < 0.85 else random.uniform(0.3, 3)
        parts = compose(random, duration_s, lines, keyboard if has_chords else None)
        # Players in unison beat against each other, which must not pass for repeated notes.
        return parts + [part for part in parts[:count] if count > 1 and random.random() < 0.06]

    def _placed(self, dry: Array, room: list[Array]) -> Array:
        response = room[self._random.integers(len(room))]
        return fft.rfft(dry, _FFT_SIZE) * response * self._colours[self._random.integers(_COLOURS)]

    def _drums(self) -> Array:
        random = self._random
        samples = np.zeros(_SAMPLES, np.float32)
        kit = random.integers(len(self._hits), size=random.integers(1, 6))
        gain = 10 ** random.uniform(-0.2, 1.1)
        for start in range(random.integers(4000), _SAMPLES, random.integers(1600, 9000)):
            hit = self._hits[random.choice(kit)][: _SAMPLES - start]
            samples[start : start + len(hit)] += hit * np.float32(gain * random.uniform(0.3, 1))
        return samples

    def _spoiled(self, samples: Array) -> Array:
        """Adds noise and, now and then, mains hum, clicks or an overdriven input."""
        random = self._random
        if random.random() < 0.05:
            samples = np.tanh(samples * np.float32(random.uniform(0.1, 0.5)))
            samples /= rms(samples)
        start = random.integers(_SAMPLES)
        noise = self._noises[random.integers(len(self._noises))][start : start + _SAMPLES]
        if not samples.any() or random.random() < 0.1:
            bursts = np.interp(np.arange(_SAMPLES) / 2400, np.arange(33), random.random(33) ** 3)
            noise = noise * bursts.astype(np.float32) if random.random() < 0.6 else noise
        samples = samples + noise * np.float32(10 ** (-random.uniform(12, 75) / 20))
        if random.random() < 0.06:
            mains = np.sin(
                2 * np.pi * random.choice([50, 60]) / NARROW_RATE_HZ * np.arange(_SAMPLES)
            )
            buzz = np.tanh(random.uniform(0.5, 5) * (mains + random.random())).astype(np.float32)
            samples += (buzz - buzz.mean()) * np.float32(10 ** (-random.uniform(25, 50) / 20))
        if random.random() < 0.05:
            samples[random.integers(_SAMPLES, size=6)] += random.normal(0, 8, 6).astype(np.float32)
        return samples


def make_example(random: np.random.Generator, scene: Scene) -> tuple[Array, Array]:
    """The planes (2, BINS, frames) and the targets (PITCHES, frames, 2) of a scene."""
    # The tuning is measured from the recording in use, so it must be allowed to be wrong.
    tuning = scene.tuning + random.normal(0, 0.05 if random.random() < 0.85 else 0.2)
    spectra = pitch_spectrogram(scene.samples, first=0, count=SCENE_FRAMES, tuning=tuning)
    return spectra.planes, _targets(scene.notes, tuning)


def _targets(notes: Sequence[PlayedNote], tuning: float) -> Array:
    margin = 4
    sounding, unsure = np.zeros((2, PITCHES, SCENE_FRAMES + 2 * margin), bool)
    starting = np.zeros(sounding.shape)
    columns = np.arange(sounding.shape[1])
    for note in notes:
        pitch = round(note.midi - tuning) - LOWEST_MIDI
        if not 0 <= pitch < PITCHES:
            continue
        onset = note.onset_s * FRAME_RATE_HZ + margin
        first = int(np.ceil(onset))
        level_db = note.envelope_db[:: ENVELOPE_RATE_HZ // FRAME_RATE_HZ][: len(columns) - first]
        held = slice(first, first + len(level_db))
        sounding[pitch, held] |= level_db > -28
        unsure[pitch, held] |= level_db > -42
        nearness = np.clip(1.7 - 0.7 * np.abs(columns - onset), 0, 1)
        starting[pitch] = np.maximum(starting[pitch], nearness)
    frame_target = np.where(sounding, 100, np.where(unsure, IGNORED, 0))
    targets = np.stack([frame_target, np.rint(100 * starting)], axis=-1)
    return targets[:, margin:-margin].astype(np.uint8)


def _casting_odds(sources: Sequence[Source], odds: dict[str, float], otherwise: float) -> Array:
    """Shares each instrument's odds among its sources, real ones counting more than soundfonts."""
    weights = [0.25 if source.collection == SOUNDFONTS else 1.0 for source in sources]
    totals: defaultdict[str, float] = defaultdict(float)
    for source, weight in zip(sources, weights, strict=True):
        totals[source.instrument] += weight
    shares = np.array([
        odds.get(source.instrument, otherwise) * weight / totals[source.instrument]
        for source, weight in zip(sources, weights, strict=True)
    ])  # fmt: skip
    return np.asarray(shares / shares.sum())


def _room(random: np.random.Generator) -> list[Array]:
    """The frequency responses from several places in one room; some rooms are dead."""
    if random.random() < 0.2:
        return [np.ones(1, np.float32)]
    decay_s, direct_db = np.exp(random.uniform(np.log(0.2), np.log(2.2))), random.uniform(-4, 14)
    return [
        fft.rfft(
            room_response(random, NARROW_RATE_HZ, decay_s=decay_s, direct_db=direct_db), _FFT_SIZE
        )
        for _ in range(_ROOM_POSITIONS)
    ]


def _colour(random: np.random.Generator) -> Array:
    """A random equaliser: a tilt and broad bumps, 0 dB on average from 200 Hz to 1.6 kHz."""
    octaves = np.log2(np.maximum(_FREQS_HZ, 25) / 25)
    knots = np.arange(0, 9, 0.5)
    roughness_db = random.uniform(0.5, 5) if random.random() < 0.85 else 8
    gain_db = random.normal(0, roughness_db, len(knots)) + random.normal(0, 1.5) * knots
    gain_db -= gain_db[6:13].mean()
    return np.asarray(10 ** (np.interp(octaves, knots, gain_db) / 20), np.float32)
