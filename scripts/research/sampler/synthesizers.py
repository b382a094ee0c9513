"""Sources that no collection has enough of, made here: synthesizers, whistlers, pipes, singers."""

from collections.abc import Callable

import numpy as np

from engine.core.arrays import Array
from engine.core.tuning import midi_to_hz
from engine.dsp.degrade import coloured_noise, rms
from scripts.research.sampler.acoustics import FILTER_HOP, FILTER_HZ, filter_over_time, log_uniform
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ, Source, make_sample
from scripts.research.sampler.performance import PlayedNote

COLLECTION = "synthetic"

Patch = Callable[[float], Array]
"""Plays a note at a frequency in Hz."""

_TIMES_S = np.arange(2 * SCENE_RATE_HZ) / SCENE_RATE_HZ
_TABLE = 4096
_NUMBERS = np.arange(1, 400)


def synthetic_sources(seed: int = 0) -> tuple[Source, ...]:
    """Randomly programmed instruments, each sampled every few semitones."""
    random = np.random.default_rng(seed)
    sources = []
    for instrument, program, count, midis in (
        ("synthesizer", _plain_wave, 30, range(28, 112, 9)),
        ("synthesizer", _subtractive, 100, range(30, 96, 8)),
        ("synthesizer", _frequency_modulated, 20, range(32, 92, 8)),
        ("whistling", _whistler, 24, range(74, 100, 5)),
        ("recorder", _recorder, 12, range(65, 96, 4)),
        ("organ", _drawbar_organ, 14, range(36, 92, 7)),
        ("voice", _glottis, 16, range(45, 80, 4)),
    ):
        for _ in range(count):
            patch = program(random)
            samples = tuple(
                make_sample(patch(midi_to_hz(midi)).astype(np.float32), SCENE_RATE_HZ, midi)
                for midi in midis
            )
            sources.append(Source(instrument, "", COLLECTION, False, True, samples))
    return tuple(sources)


def plain_signal(
    random: np.random.Generator, count: int, tuning: float
) -> tuple[Array, list[PlayedNote]]:
    """`count` samples of a test tone, of beeps, or of a tune or a sub-bass on a plain wave."""
    levels = _waveform(
        random, random.choice(["sine"] * 8 + ["triangle", "square", "square", "saw"])
    )
    midi = random.uniform(28, 106)
    held_s = log_uniform(random, 0.06, 0.5) if random.random() < 0.5 else 1.9
    step_s = held_s + random.choice([0, log_uniform(random, 0.03, 0.9)])
    leap, edge_s = random.choice([0, 0, 3]), log_uniform(random, 0.0005, 0.03)
    # Higher up, a decaying sine is what a vibraphone sounds like.
    decay_s = log_uniform(random, 0.2, 1) if midi < 46 and random.random() < 0.4 else np.inf
    samples, notes = np.zeros(count, np.float32), []
    for onset_s in np.arange(random.uniform(0.2, 0.8), count / SCENE_RATE_HZ - 0.1, step_s):
        target = samples[round(onset_s * SCENE_RATE_HZ) :][: round(held_s * SCENE_RATE_HZ)]
        times_s = _TIMES_S[: len(target)]
        gate = np.minimum(np.minimum(times_s, held_s - times_s) / edge_s, 1)
        pitch = float(np.clip(round(midi + random.normal(0, leap)), 24, 108)) + tuning
        wave = _oscillator(levels, midi_to_hz(pitch))[: len(target)]
        target += wave * gate * np.exp(-times_s / decay_s)
        notes.append(PlayedNote(onset_s, pitch, np.zeros(round(held_s * ENVELOPE_RATE_HZ))))
    return samples, notes


def _oscillator(levels: Array, f0_hz: float, cents: Array | float = 0.0, phase: float = 0) -> Array:
    """A band-limited wave whose harmonics have these amplitudes."""
    spectrum = np.zeros(_TABLE // 2 + 1, complex)
    heard = min(len(levels), int(0.46 * SCENE_RATE_HZ / f0_hz))
    spectrum[1 : heard + 1] = -1j * levels[:heard]
    speed = np.broadcast_to(f0_hz / SCENE_RATE_HZ * 2 ** (cents / 1200), _TIMES_S.shape)
    cycle = np.fft.irfft(spectrum) * _TABLE / 2
    position = (np.cumsum(speed) + phase) % 1 * _TABLE
    return np.interp(position, np.arange(_TABLE + 1), np.append(cycle, cycle[0]))


def _wander(random: np.random.Generator, rate_hz: float) -> Array:
    """Noise of about unit size that changes `rate_hz` times a second."""
    knots = random.standard_normal(int(rate_hz * _TIMES_S[-1]) + 2)
    return np.interp(rate_hz * _TIMES_S, np.arange(len(knots)), knots)


def _contour(attack_s: float, decay_s: float = 1.0, sustain: float = 1.0) -> Array:
    fall = np.exp(-np.maximum(_TIMES_S - attack_s, 0) / decay_s)
    return np.minimum(_TIMES_S / attack_s, 1) * (sustain + (1 - sustain) * fall)


def _waveform(random: np.random.Generator, kind: str) -> Array:
    width = random.uniform(0.08, 0.4)
    return {
        "sine": np.ones(1),
        "triangle": np.sin(np.pi * _NUMBERS / 2) / _NUMBERS**2,
        "square": _NUMBERS % 2 / _NUMBERS,
        "saw": 1 / _NUMBERS,
        "pulse": np.sin(np.pi * _NUMBERS * width) / _NUMBERS,
    }[kind]


def _plain_wave(random: np.random.Generator) -> Patch:
    """Test tones, beeps, chip music and sub-bass."""
    kinds = ["sine"] * 5 + ["triangle", "square", "square", "saw", "pulse"]
    levels = _waveform(random, random.choice(kinds))
    sustain = float(random.random() < 0.7)
    contour = _contour(log_uniform(random, 0.001, 0.03), log_uniform(random, 0.1, 0.9), sustain)
    return lambda f0_hz: _oscillator(levels, f0_hz) * contour


def _subtractive(random: np.random.Generator) -> Patch:
    """Detuned oscillators through a resonant filter that an envelope or an LFO moves."""
    levels = _waveform(random, random.choice(["saw", "saw", "saw", "square", "pulse"]))
    detunings = random.normal(0, log_uniform(random, 3, 18), random.choice([1, 1, 2, 2, 3, 5]))
    octaves = random.choice([0, 0, 0, 0, 1200], len(detunings)) * (np.arange(len(detunings)) > 0)
    is_pad = random.random() < 0.3
    attack_s = log_uniform(random, 0.05, 0.5) if is_pad else log_uniform(random, 0.001, 0.02)
    contour = _contour(attack_s, log_uniform(random, 0.1, 1), random.choice([0, 0.4, 1, 1]))
    sweep = _contour(attack_s * random.uniform(1, 3), log_uniform(random, 0.04, 0.8), 0)
    sweep = sweep * random.uniform(0, 4)
    if random.random() < 0.25:
        sweep += np.sin(2 * np.pi * log_uniform(random, 0.4, 7) * _TIMES_S) * random.uniform(0.3, 1)
    sweep = np.append(sweep[::FILTER_HOP], sweep[-1])[:, None]
    base_hz, tracking = log_uniform(random, 250, 5000), random.random()
    sharpness, poles = log_uniform(random, 0.7, 7), random.choice([1, 2])

    def play(f0_hz: float) -> Array:
        wave = sum(_oscillator(levels, f0_hz, c, random.random()) for c in detunings + octaves)
        ratio = FILTER_HZ / (max(base_hz * (f0_hz / 260) ** tracking, f0_hz) * 2**sweep)
        gain = 1 / np.hypot(1 - ratio**2, ratio / sharpness) / (1 + ratio**2) ** (poles - 1)
        return filter_over_time(np.asarray(wave, np.float32), lambda each: each * gain) * contour

    return play


def _frequency_modulated(random: np.random.Generator) -> Patch:
    ratio = random.choice([0.5, 1, 1, 2, 3, 4]) + random.normal(0, 0.002)
    index = random.uniform(1.5, 7) * _contour(
        log_uniform(random, 0.002, 0.3), log_uniform(random, 0.1, 1), random.uniform(0.2, 1)
    )
    contour = _contour(log_uniform(random, 0.002, 0.1), 0.5, random.uniform(0.3, 1))

    def play(f0_hz: float) -> Array:
        phase = 2 * np.pi * f0_hz * _TIMES_S
        tamed = np.minimum(index, 6000 / (ratio * f0_hz))
        return np.sin(phase + tamed * np.sin(ratio * phase)) * contour

    return play


def _breath(random: np.random.Generator, f0_hz: float, width: float, hiss_db: float) -> Array:
    """Unit-RMS noise that a resonance at `f0_hz` colours."""
    noise = coloured_noise(random, len(_TIMES_S), SCENE_RATE_HZ, slope=0.7, corner_hz=3000)
    gain = 1 / np.hypot(1, (FILTER_HZ / f0_hz - 1) / width) + 10 ** (hiss_db / 20)
    shaped = filter_over_time(noise, lambda spectra: spectra * gain)
    return shaped / rms(shaped)


def _whistler(random: np.random.Generator) -> Patch:
    """A Helmholtz resonance: nearly a sine, unsteady, with the noise of the air around it."""
    levels = 10 ** (np.array([0, random.uniform(-50, -25), random.uniform(-60, -32)]) / 20)
    breath, hiss_db = 10 ** (random.uniform(-38, -16) / 20), random.uniform(-36, -16)
    unsteady_cents, flutter = random.uniform(5, 20), random.uniform(0.05, 0.25)

    def play(f0_hz: float) -> Array:
        cents = unsteady_cents * (_wander(random, 6) + 0.5 * _wander(random, 45))
        tone = _oscillator(levels, f0_hz, cents)
        tone *= np.exp(flutter * (_wander(random, 8) + 0.5 * _wander(random, 70)))
        air = breath * _breath(random, f0_hz, 0.05, hiss_db) * _contour(0.01)
        return tone * _contour(log_uniform(random, 0.02, 0.1)) + air

    return play


def _recorder(random: np.random.Generator) -> Patch:
    """A strong fundamental, weak even harmonics, and a chiff before a quick, steady tone."""
    numbers = _NUMBERS[:12]
    level_db = -random.uniform(7, 15) - random.uniform(2.5, 5) * (numbers - 1)
    level_db -= random.uniform(4, 16) * (numbers % 2 == 0)
    breath = 10 ** (random.uniform(-42, -27) / 20)

    def play(f0_hz: float) -> Array:
        levels = np.where(numbers == 1, 1, 10 ** ((level_db + random.normal(0, 4, 12)) / 20))
        cents = 2 * _wander(random, 7) + _wander(random, 40) - 25 * np.exp(-_TIMES_S / 0.03)
        tone = _oscillator(levels, f0_hz, cents) * np.exp(0.04 * _wander(random, 12))
        chiff = _breath(random, f0_hz * random.uniform(2, 3.2), 0.04, -25) * _contour(
            0.004, 0.02, 0
        )
        air = breath * _breath(random, f0_hz, 0.1, -10) * _contour(0.01)
        return (
            tone * _contour(random.uniform(0.015, 0.04)) + air + random.uniform(0.03, 0.2) * chiff
        )

    return play


def _drawbar_organ(random: np.random.Generator) -> Patch:
    """Sines at the nine footages, a key click, and a rotating loudspeaker."""
    ratios = np.array([0.5, 1.5, 1, 2, 3, 4, 5, 6, 8])
    drawn = random.integers(4, 9, 9) * (random.random(9) < np.linspace(0.85, 0.4, 9))
    drawn[2] = 8
    levels = (drawn > 0) * 10 ** (3 * (drawn - 8) / 20)
    rotation = 2 * np.pi * random.choice([0.8, 6.0, 6.8]) * _TIMES_S

    def play(f0_hz: float) -> Array:
        wave = 0.4 * random.standard_normal(len(_TIMES_S)) * _contour(0.001, 0.003, 0)
        for ratio, level in zip(ratios, levels * (ratios * f0_hz < 6000), strict=True):
            turn = rotation + random.uniform(0, 7)
            phase = 2 * np.pi * ratio * f0_hz * (_TIMES_S + 2e-4 * np.sin(turn))
            wave += level * np.sin(phase) * (1 + 0.3 * np.cos(turn)) * _contour(0.004)
        return wave

    return play


def _glottis(random: np.random.Generator) -> Patch:
    """Vocal folds without a vowel: `singing` adds the words."""
    levels = _NUMBERS ** -random.uniform(1.2, 2.0)
    jitter_cents, breath = random.uniform(4, 12), 10 ** (random.uniform(-45, -25) / 20)

    def play(f0_hz: float) -> Array:
        cents = jitter_cents * (1.3 * _wander(random, 7) + _wander(random, 60))
        tone = _oscillator(levels, f0_hz, cents) * np.exp(0.08 * _wander(random, 30))
        return (tone + breath * _breath(random, 2000, 1.0, -10)) * _contour(0.05)

    return play
