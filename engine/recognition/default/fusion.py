"""Weighs the two networks' outputs against each other."""

from dataclasses import dataclass

import numpy as np

from engine.core.arrays import Bools, Floats, log_softmax, sigmoid

KINDS = ("speech", "drums", "other")
"""What the spectrogram network knows besides instruments."""


@dataclass(frozen=True)
class Fusion:
    """Fitted on collections that the networks had not heard; a part stores them in this order.

    Attributes
    ----------
    harmonic, spectrogram : float
        The weight of each network's log-probabilities.
    accompanist_odds : float
        That a note heard over an accompaniment is the accompanist's.
    evidence_growth : float
        The power of the number of notes by which pooled evidence grows.
    harmonic_refusal, spectrogram_refusal, refusal_bias : float
        A logistic regression from each network's log-odds that no instrument plays.
    least_familiarity : float
        A sound less like the remembered examples than this is unlike any known instrument.
    """

    harmonic: float = 0.5
    spectrogram: float = 0.5
    accompanist_odds: float = 0.3
    evidence_growth: float = 0.25
    harmonic_refusal: float = 0.5
    spectrogram_refusal: float = 0.5
    refusal_bias: float = 0.0
    least_familiarity: float = -1.0


@dataclass(frozen=True)
class Outputs:
    """What both networks say of some crops, as logits.

    Attributes
    ----------
    harmonic : ndarray, shape (crops, instruments + 1)
        Whose note it is; the last is nobody's.
    lead : ndarray, shape (crops, instruments + kinds)
        What a listener would call the passage.
    presence : ndarray, shape (crops, instruments)
        Whether each sounds at all.
    """

    harmonic: Floats
    lead: Floats
    presence: Floats


def fuse(outputs: Outputs, fusion: Fusion, accompanists: Bools) -> tuple[Floats, Floats, Floats]:
    """Who plays each crop's note, and who leads while it sounds.

    Parameters
    ----------
    accompanists : ndarray, shape (instruments,)
        Which instruments can accompany a soloist.

    Returns
    -------
    own, lead : ndarray, shape (crops, instruments)
        Log-probabilities. Without an accompaniment they are the same.
    accompanying : ndarray, shape (crops, instruments)
        The probability that each is heard but does not lead.
    """
    count = len(accompanists)
    harmonic = np.exp(log_softmax(outputs.harmonic[:, :count]))
    leading = np.exp(log_softmax(outputs.lead[:, :count]))
    accompanying = np.maximum(sigmoid(outputs.presence) - leading, 0) * accompanists
    # A note that may be the accompanist's speaks against no soloist.
    excused = fusion.accompanist_odds * (harmonic * accompanying).sum(axis=1, keepdims=True)

    def product(by_partials: Floats, by_spectrogram: Floats) -> Floats:
        logs = np.log(by_partials + 1e-12), np.log(by_spectrogram + 1e-12)
        return log_softmax(fusion.harmonic * logs[0] + fusion.spectrogram * logs[1])

    own = product(harmonic, leading + accompanying)
    return own, product(harmonic + excused, leading), accompanying


def refusal(outputs: Outputs, fusion: Fusion) -> tuple[Floats, Floats]:
    """The log-odds, (crops,), that no instrument plays, and the share of speech in that case."""
    count = outputs.presence.shape[1]
    harmonic, lead = np.exp(log_softmax(outputs.harmonic)), np.exp(log_softmax(outputs.lead))

    def odds(chances: Floats, columns: slice) -> Floats:
        return np.log(
            (chances[:, columns].sum(axis=1) + 1e-12) / (chances[:, :count].sum(axis=1) + 1e-12)
        )

    speech = fusion.spectrogram_refusal * odds(lead, slice(count, count + 1))
    # No training covers all other sounds, so they need a bias. Speech with it would take singing.
    rest = fusion.spectrogram_refusal * odds(lead, slice(count + 1, None)) + fusion.refusal_bias
    by_partials = fusion.harmonic_refusal * odds(harmonic, slice(count, None))
    return np.logaddexp(speech, rest) + by_partials, sigmoid(speech - rest)
