"""Play As: another timbre on a recorded phrase, with the phrase's pitch, timing and dynamics."""

from dataclasses import replace

import numpy as np

from engine.analysis.character.types import FIRST_GROUP, Character
from engine.analysis.pitch import track_pitch
from engine.analysis.sound import Sound
from engine.analysis.types import PitchTrack
from engine.audio.types import RATE_HZ
from engine.core.arrays import Array, Float32
from engine.core.errors import AudioError
from engine.core.notes import NoteSpan
from engine.core.progress import Progress, no_progress, subtask
from engine.core.tuning import hz_to_midi, midi_to_hz
from engine.dsp.spectrum import frames, power_to_db
from engine.synthesis.oscillators import SAFE_RMS, limited
from engine.synthesis.points import trace_progress
from engine.synthesis.timbre import Timbre
from engine.synthesis.voice import HOP, HOP_S, USUAL_VELOCITY, Voice
from engine.transcription.notes import polyphony

# Our choices, from no paper.
_CROSSFADE_HOPS = 4
_SLUR_GAP_S, _SLUR_DIP_DB = 0.03, 8.0  # a longer gap or a deeper dip gets a new attack
_SLURRED_AGE_S = 0.25
_WIDEST_GLIDE = 5.0  # semitones from the note; what lies further off is another sound
_LEVEL_S, _LEVEL_PERIODS = 0.03, 3  # the least window for a level
_MOST_LIFT_DB = 10.0  # by which a slow attack is hurried
_VELOCITY_RANGE_DB = 50.0
_MOST_OCTAVES = 4
_STEP_HOPS = 8


def fitting_octaves(sound: Sound, timbre: Timbre) -> int:
    """The transposition that leaves least of the phrase outside the timbre's range.

    Of those that do equally well, it is the smallest.
    """
    midis = np.array([span.midi for span in sound.spans])
    durations_s = np.array([span.duration_s for span in sound.spans])

    def outside(octaves: int) -> tuple[float, int]:
        moved = midis + 12 * octaves
        return float(durations_s @ np.abs(moved - np.clip(moved, *timbre.range_midi))), abs(octaves)

    return min(range(-_MOST_OCTAVES, _MOST_OCTAVES + 1), key=outside)


def play_as(
    sound: Sound, timbre: Timbre, *, octaves: int | None = 0, progress: Progress = no_progress
) -> Float32:
    """The notes of a recording in another timbre, at a safe level.

    The player's glides and vibrato replace the timbre's. A held timbre follows the level through
    each note; one that decays is struck as hard as the note was loud, and damped at its end. One
    that moves travels from end to end over the phrase.

    Parameters
    ----------
    octaves : int or None
        A transposition; None for `fitting_octaves`.

    Returns
    -------
    ndarray, shape (samples,)
        At `RATE_HZ`, as long as the recording.

    Raises
    ------
    AudioError
        If the recording has no notes.
    """
    if not sound.spans:
        raise AudioError(f"there are no notes to play ({sound.reason})")
    octaves = fitting_octaves(sound, timbre) if octaves is None else octaves
    timbre, spans = timbre.reshaped(_obedient), sound.spans
    is_line = polyphony(spans) <= 1
    track = track_pitch(sound.audio, progress=subtask(progress, 0, 0.2)) if is_line else None
    curves = []
    for index in range(len(spans)):
        progress(0.2 + 0.1 * index / len(spans), "Following the phrase")
        curves.append(_curves(sound, index, track))
    loudest_db = max(levels_db.max() for *_, levels_db in curves)
    start_s, end_s = spans[0].onset_s, max(span.offset_s for span in spans)

    samples = np.zeros(len(sound.audio.samples), np.float32)
    for index, (span, (hops, bends, levels_db)) in enumerate(zip(spans, curves, strict=True)):
        progress(0.3 + 0.7 * index / len(spans), "Playing the phrase")
        midi = float(hz_to_midi(span.f0_hz)) + 12 * octaves
        positions = trace_progress(hops * HOP_S - start_s, end_s - start_s) * timbre.moves
        below_db = levels_db - loudest_db
        velocity = USUAL_VELOCITY * max(1 + below_db.max() / _VELOCITY_RANGE_DB, 0.25)
        decays = timbre.character(midi, positions[0]).decays
        slurred = is_line and index > 0 and not decays
        slurred = slurred and _is_slurred(spans[index - 1], span, levels_db)
        voice = Voice(timbre, midi, velocity, seed=index, age_s=_SLURRED_AGE_S * slurred)
        played = _played(voice, bends, positions, below_db, decays=decays, slurred=slurred)
        target = samples[hops[0] * HOP :][: len(played)]
        target += played[: len(target)]
    return limited(samples)


def _obedient(character: Character) -> Character:
    """Without any movement of its own in pitch or in level."""
    waver = character.waver * (np.arange(character.waver.shape[1]) >= FIRST_GROUP)
    return replace(character, waver=waver, glide_cents=0 * character.glide_cents)


def _curves(sound: Sound, index: int, track: PitchTrack | None) -> tuple[Array, Array, Array]:
    """A note's hops, with one cross-fade to spare; and at the end of each, the bend and level."""
    span = sound.spans[index]
    hops = np.arange(round(span.onset_s / HOP_S), round(span.offset_s / HOP_S) + _CROSSFADE_HOPS)
    times_s = (hops + 1) * HOP_S
    if track is None:
        harmonics = sound.note(index).harmonics
        bends = np.interp(times_s, harmonics.times_s, 12 * np.log2(harmonics.f0_hz / span.f0_hz))
        return hops, bends, np.interp(times_s, harmonics.times_s, harmonics.loudness_db)
    own = slice(*track.times_s.searchsorted([span.onset_s, span.offset_s]))
    bends = 12 * np.log2(track.f0_hz[own] / span.f0_hz)
    is_good = track.voiced[own] & (np.abs(bends) < _WIDEST_GLIDE)
    known = (track.times_s[own][is_good], bends[is_good]) if is_good.any() else ([0], [0])
    levels_db = _levels_db(sound.audio.samples, hops[0] + 1, len(hops), span.f0_hz)
    # Past its end, a louder neighbour must not pass for this note.
    levels_db = np.minimum(levels_db, levels_db[: max(len(hops) - 2 * _CROSSFADE_HOPS, 1)].max())
    return hops, np.interp(times_s, *known), levels_db


def _levels_db(samples: Array, first_hop: int, count: int, f0_hz: float) -> Array:
    length = round(RATE_HZ * max(_LEVEL_S, _LEVEL_PERIODS / f0_hz))
    framed = frames(samples, first=first_hop * HOP, hop=HOP, count=count, length=length)
    taper = np.hanning(length).astype(np.float32)
    return power_to_db(np.einsum("fs,fs,s->f", framed, framed, taper / taper.sum()))


def _is_slurred(before: NoteSpan, span: NoteSpan, levels_db: Array) -> bool:
    dip_db = np.median(levels_db) - levels_db[:_CROSSFADE_HOPS].min()
    is_joined = span.onset_s - before.offset_s < _SLUR_GAP_S
    return is_joined and span.midi != before.midi and bool(dip_db < _SLUR_DIP_DB)


def _played(
    voice: Voice, bends: Array, positions: Array, below_db: Array, *, decays: bool, slurred: bool
) -> Array:
    """One note, brought to the levels `below_db` the phrase's loudest."""
    pieces = []
    for first in range(0, len(bends), _STEP_HOPS):
        voice.position = float(positions[first])
        pieces.append(voice.follow(bends[first : first + _STEP_HOPS]))
    if decays:
        voice.bend = float(bends[-1])
        pieces.append(voice.ring_out())
    played = np.concatenate(pieces)
    own_db = _levels_db(played, 1, len(bends), float(midi_to_hz(voice.midi)))
    if decays:
        return np.asarray(played * SAFE_RMS * 10 ** ((below_db.max() - own_db.max()) / 20))
    gains = SAFE_RMS * 10 ** (
        (below_db - np.maximum(own_db, np.median(own_db) - _MOST_LIFT_DB)) / 20
    )
    played *= np.interp(np.arange(len(played)) / HOP - 1, np.arange(len(gains)), gains)
    fade = np.sin(np.linspace(0, np.pi / 2, _CROSSFADE_HOPS * HOP))
    played[-len(fade) :] *= fade[::-1]
    if slurred:
        played[: len(fade)] *= fade
    return played
