"""From the evidence of single notes to that of a whole recording."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Bools, Float64, Floats, log_softmax
from engine.core.instruments import Instrument, register_prior
from engine.core.notes import NoteSpan
from engine.recognition.types import Evidence

# Tuned, with the development collections of docs/accuracy.md in view.
EVIDENCE_GROWTH = 0.33
"""The power of the number of notes, for methods that have fitted none of their own."""
_MOST_EVIDENCE = 8.0  # notes
_LEAST_PITCHED = 0.5  # share of the sound that must be an instrument's
_PITCHES_FOR_A_TUNE = (2, 7)  # distinct pitches for none and for all of the register prior
_HEARD_BEHIND = 0.15  # mean probability from which an accompaniment is mentioned
_HEARD_BEHIND_ITS_LIKE = 0.5

# Telling an announcement from talk. Chosen, not fitted.
_SPEECH_REACH_S = 0.75
_SPOKEN = 0.35  # mean probability of speech around a note
_SURELY_PITCHED = 0.8
_LEAST_PLAYING_S = 1.0
_LEAST_PLAYING_SHARE = 0.05  # of the speech's length
_SINGING_WORTH = 0.3  # of playing, as a stretch of speech passes for song more easily


def note_weights(evidence: Evidence, prominences: Sequence[float]) -> Float64:
    """Each note's say in the verdict. They add up to 1, or to 0 if most is no instrument's."""
    weights = np.sqrt(np.asarray(prominences) + 1e-30)
    weights = weights / weights.sum() * evidence.pitched
    return weights / weights.sum() if weights.sum() >= _LEAST_PITCHED else np.zeros(len(weights))


def pool_notes(
    scores: Floats, weights: Floats, *, growth: float = EVIDENCE_GROWTH, prior: Floats | float = 0.0
) -> Float64:
    """Probabilities for a whole recording from its notes' scores.

    One player's notes share their mistakes, so more notes add certainty slowly.

    Parameters
    ----------
    scores : ndarray, shape (notes, instruments)
        Log-probabilities.
    weights : ndarray, shape (notes,)
        They add up to 1.
    prior : ndarray, shape (instruments,)
        Log-weights in nats.

    Returns
    -------
    ndarray, shape (instruments,)
    """
    pooled = weights @ log_softmax(scores)
    return np.exp(log_softmax(note_count(weights) ** growth * pooled + prior))


def note_count(weights: Floats) -> float:
    """How many equal notes these weights, which add up to 1, are worth."""
    return float(min(1 / np.square(weights).sum(), _MOST_EVIDENCE))


def tune_prior(instruments: Sequence[Instrument], spans: Sequence[NoteSpan]) -> Float64:
    """The register prior at the notes' median pitch. It is 0 until the notes make a tune.

    Returns
    -------
    ndarray, shape (instruments,)
        Log-weights in nats, at most 0.
    """
    pitches = [span.midi for span in spans]
    weight = np.interp(len(set(pitches)), _PITCHES_FOR_A_TUNE, (0, 1))
    return weight * register_prior(instruments, float(np.median(pitches)))


def accompaniment(
    instruments: Sequence[Instrument], evidence: Evidence, weights: Floats, lead: int
) -> str | None:
    """The instrument that is heard behind `instruments[lead]`, if one is."""
    heard = weights @ evidence.accompanying
    heard[lead] = 0
    # Behind a plucked or struck lead, a second one of the kind is mostly the same one misheard.
    is_alike = instruments[lead].decays or instruments[lead].accompanies
    least = _HEARD_BEHIND_ITS_LIKE if is_alike else _HEARD_BEHIND
    return instruments[int(heard.argmax())].name if heard.max() >= least else None


def announcement(
    instruments: Sequence[Instrument], evidence: Evidence, spans: Sequence[NoteSpan]
) -> Bools:
    """Which notes are syllables of speech that comes with enough playing to be named."""
    onsets_s = np.array([span.onset_s for span in spans])
    durations_s = np.array([span.duration_s for span in spans])
    first, last = (np.searchsorted(onsets_s, onsets_s + way * _SPEECH_REACH_S) for way in (-1, 1))

    def around(values: Floats) -> Floats:
        sums = np.append(0, np.cumsum(values))
        return sums[last] - sums[first]

    is_speech_near = around(evidence.spoken * durations_s) > _SPOKEN * around(durations_s)
    sung = np.exp(evidence.instruments) @ [each.family == "vocal" for each in instruments]
    # The first notes of the playing may follow the last word at once.
    is_played = (evidence.pitched > _SURELY_PITCHED) & ((sung < 0.5) | ~is_speech_near)
    is_spoken = (is_speech_near | (evidence.spoken > 0.5)) & ~is_played
    playing_s = (durations_s * (1 - (1 - _SINGING_WORTH) * sung))[is_played].sum()
    least_s = max(_LEAST_PLAYING_S, _LEAST_PLAYING_SHARE * durations_s[is_spoken].sum())
    # One stray syllable in a song is no announcement.
    return is_spoken & (playing_s >= least_s and durations_s[is_spoken].sum() > _SPEECH_REACH_S / 2)
