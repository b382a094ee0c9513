"""Makes a `Character` ready to play at a pitch, and blends and reshapes such characters."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from engine.analysis.character.types import (
    KNOTS_S,
    MODES,
    NOISE_HZ,
    NUMBERS,
    SILENT_DB,
    Character,
)
from engine.core.arrays import Array, Floats
from engine.core.tuning import midi_to_hz
from engine.space.envelopes import interpolate
from engine.synthesis.notes import transposed_db
from engine.synthesis.oscillators import SAFE_RMS, harmonic_numbers, loudness_of

# Our choices, from no paper.
_CARRIED_SEMITONES = 3.0  # so far the whole spectrum moves with the pitch; beyond, formants stay
_OWN_COURSE_DB = 30.0
_BLEND_DEPTH_DB = 80.0  # below a knot's strongest partial: a hole must not empty a blend


def played_numbers(midi: float) -> Array:
    """The harmonics that sound at a pitch."""
    return harmonic_numbers(float(midi_to_hz(midi)))[: int(NUMBERS[-1])]


def of_harmonics(midi: float, levels_db: Floats) -> Character:
    """Pure harmonics with these levels, (harmonics,) or (knots, harmonics)."""
    numbers = played_numbers(midi)
    table_db = np.full((len(KNOTS_S), MODES + len(numbers)), SILENT_DB)
    played_db = levels_db[..., : len(numbers)]
    table_db[:, MODES:] = played_db - played_db.max()
    return Character(midi, np.concatenate([np.ones(MODES), numbers]), table_db)


def at_pitch(measured: Character, midi: float) -> Character:
    """A measured or stored character with every harmonic of another pitch."""
    numbers, every = played_numbers(midi), played_numbers(measured.midi)
    stretch = np.interp(numbers, NUMBERS, measured.ratios[MODES:] / NUMBERS)
    columns = np.interp(every, NUMBERS, np.arange(len(NUMBERS)))
    steps = midi - measured.midi
    shift = 2 ** ((steps - np.clip(steps, -_CARRIED_SEMITONES, _CARRIED_SEMITONES)) / 12)
    own_db = interpolate(measured.levels_db[:, MODES:], columns)
    levels_db = np.hstack(
        [measured.levels_db[:, :MODES], transposed_db(own_db, every, numbers, shift)]
    )
    ratios = np.concatenate([measured.ratios[:MODES], numbers * stretch])
    moved = replace(measured, midi=midi, ratios=ratios, levels_db=levels_db)
    # The noise keeps its share of the sound, however much the partials gained or lost.
    gain_db = moved.loudness_db.max() - measured.loudness_db.max()
    return replace(moved, noise_db=measured.noise_db + gain_db)


def levelled(character: Character) -> Character:
    """At a comfortable loudness, the same for every timbre."""
    freqs_hz = midi_to_hz(character.midi) * character.ratios
    loudness = loudness_of(freqs_hz, 10 ** (character.levels_db / 20)).max()
    gain_db = 20 * np.log10(SAFE_RMS / loudness)
    return replace(
        character, levels_db=character.levels_db + gain_db, noise_db=character.noise_db + gain_db
    )


def blend(characters: Sequence[Character], shares: Sequence[float] | Floats) -> Character:
    """Between levelled characters of one pitch, for shares that sum to 1.

    Harmonics blend in dB, as points of the space do. Noise and free partials, which one side may
    lack altogether, blend as amplitudes.
    """
    kept = [(each, share) for each, share in zip(characters, shares, strict=True) if share > 0]
    if len(kept) == 1:
        return kept[0][0]
    weights = np.array([share for _, share in kept])
    stacks = {
        item.name: np.array([getattr(each, item.name) for each, _ in kept]).T
        for item in fields(Character)
    }
    mean = {name: (stack @ weights).T for name, stack in stacks.items()}
    levels_db = stacks["levels_db"]
    harmonics_db = np.maximum(levels_db[MODES:], levels_db.max(axis=0) - _BLEND_DEPTH_DB) @ weights
    modes = 10 ** (levels_db[:MODES] / 20) * weights
    mean["levels_db"] = np.vstack([20 * np.log10(modes.sum(axis=-1)), harmonics_db]).T
    say = modes.max(axis=1)
    mean["ratios"][:MODES] = (say * stacks["ratios"][:MODES]).sum(axis=1) / say.sum(axis=1)
    mean["noise_db"] = 20 * np.log10(10 ** (stacks["noise_db"] / 20) @ weights).T
    return levelled(Character(**mean))


def recoloured(character: Character, harmonics_db: Floats, *, modes_db: float = 0.0) -> Character:
    """With a body of these harmonics, (harmonics,), and its free partials changed by `modes_db`."""
    own_db = character.levels_db[character.body, MODES:]
    wanted_db = harmonics_db - harmonics_db.max() + own_db.max()
    # A harmonic that was faint or missing has no course of its own to keep: it follows the whole.
    whole_db = character.loudness_db[:, None] - character.loudness_db[character.body]
    own_say = np.clip((own_db - wanted_db) / _OWN_COURSE_DB + 1, 0, 1)
    course_db = own_say * (character.levels_db[:, MODES:] - own_db) + (1 - own_say) * whole_db
    levels_db = np.hstack([character.levels_db[:, :MODES] + modes_db, wanted_db + course_db])
    # A duller sound has less hiss, but a harmonic that gains is no reason for more.
    freqs_hz = midi_to_hz(character.midi) * character.ratios[MODES:]
    noise_db = character.noise_db + np.interp(NOISE_HZ, freqs_hz, np.minimum(wanted_db - own_db, 0))
    return levelled(replace(character, levels_db=levels_db, noise_db=noise_db))


def held(character: Character) -> Character:
    """With its attack, but then staying at its body for ever."""
    knots = np.minimum(np.arange(len(KNOTS_S)), character.body)
    # Noise that is part of a strike must not hiss on: it keeps only its least share.
    share_db = (character.noise_db - character.loudness_db[:, None])[character.body :].min(axis=0)
    noise_db = character.noise_db.copy()
    noise_db[character.body :] = share_db + character.loudness_db[character.body]
    return replace(character, levels_db=character.levels_db[knots], noise_db=noise_db)


def steady(character: Character) -> Character:
    """The body alone, as one exactly periodic wave. Free partials join the nearest harmonic."""
    power = 10 ** (character.levels_db[character.body] / 10)
    count = len(power) - MODES
    nearest = np.clip(character.ratios[:MODES].round().astype(int), 1, count) - 1
    harmonics = power[MODES:] + np.bincount(nearest, power[:MODES], count)
    return levelled(of_harmonics(character.midi, 10 * np.log10(harmonics)))
