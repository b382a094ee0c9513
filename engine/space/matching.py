"""The four published measures of how well a note fits a prototype; higher is better.

Burred and Röbel (2010), eqs. 10 to 13. Each likelihood is a mean over its curve's steps, so that
the terms of the segmental measure share a scale and can be weighted.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from engine.space.trajectories import Trajectory
from engine.space.types import Cloud, Curve, Prototype

Measure = Callable[[Trajectory, Prototype], float]


# Ours, not the paper's. Tuned with the five-instrument 10-fold test and left-out collections in
# view (docs/methods.md).
_ATTACK_WEIGHT = 0.25
_RELEASE_WEIGHT = 0.25
_KIND_DOUBT = 0.05  # added to the share of notes that sustain, or decay
_WIDENING = 0.3  # variance, in the space's whitened units


@lru_cache(maxsize=256)
def widened(prototype: Prototype, *, equal_volume: bool) -> Prototype:
    """The prototype as the measures should see it.

    Every variance grows by a constant, as another player or room differs by more than the training
    notes did. With `equal_volume` each Gaussian keeps only its shape: among many instruments, the
    tightest would otherwise claim every smooth spectrum, even another instrument's own mean.
    """

    def tube(curve: Curve) -> Curve:
        variance = curve.variance + _WIDENING
        scale = np.exp(np.log(variance).mean()) if equal_volume else 1.0
        return replace(curve, variance=variance / scale)

    covariance = prototype.sustain.covariance + _WIDENING * np.eye(len(prototype.sustain.mean))
    if equal_volume:
        covariance /= np.exp(np.linalg.slogdet(covariance)[1] / len(covariance))
    return replace(
        prototype,
        curve=tube(prototype.curve),
        attack=tube(prototype.attack),
        sustain=replace(prototype.sustain, covariance=covariance),
        release=tube(prototype.release),
        decay=tube(prototype.decay),
    )


def gp_euclidean(note: Trajectory, prototype: Prototype) -> float:
    """Minus the mean distance between the note and the GP curve."""
    deviations = note.stretches["curve"].points - prototype.curve.mean
    return -float(np.linalg.norm(deviations, axis=1).mean())


def gp_likelihood(note: Trajectory, prototype: Prototype) -> float:
    """The note's log-likelihood under the GP curve."""
    return _log_likelihood(note, "curve", prototype.curve)


def sst_likelihood(note: Trajectory, prototype: Prototype) -> float:
    """The log-likelihood of the attack and of the release or decay."""
    attack = _ATTACK_WEIGHT * _log_likelihood(note, "attack", prototype.attack)
    if note.sketch.sustained:
        tail = _RELEASE_WEIGHT * _log_likelihood(note, "release", prototype.release)
        kind_share = prototype.sustained_share
    else:
        tail = _log_likelihood(note, "decay", prototype.decay)
        kind_share = 1 - prototype.sustained_share
    # The paper drops the prototypes of the other kind; here they are only made less likely.
    return attack + tail + math.log(kind_share + _KIND_DOUBT)


def sst_likelihood_kl(note: Trajectory, prototype: Prototype) -> float:
    """`sst_likelihood`, less the divergence of a sustained note's cloud from the prototype's."""
    if not note.sketch.sustained:
        return sst_likelihood(note, prototype)
    # A short sustain has fewer frames than dimensions, and so no volume of its own.
    covariance = note.sustain.covariance + _WIDENING * np.eye(len(note.sustain.mean))
    cloud = replace(note.sustain, covariance=covariance)
    return sst_likelihood(note, prototype) - kl_divergence(cloud, prototype.sustain)


def kl_divergence(cloud: Cloud, other: Cloud) -> float:
    """The Kullback-Leibler divergence D(cloud || other), in nats."""
    offset = cloud.mean - other.mean
    scatter = cloud.covariance + np.outer(offset, offset)
    spread = np.trace(np.linalg.solve(other.covariance, scatter))
    log_ratio = np.linalg.slogdet(other.covariance)[1] - np.linalg.slogdet(cloud.covariance)[1]
    return float(log_ratio + spread - len(offset)) / 2


def _log_likelihood(note: Trajectory, name: str, curve: Curve) -> float:
    squares = np.square(note.stretches[name].points - curve.mean) / curve.variance
    return -float(np.sum(squares + np.log(2 * np.pi * curve.variance))) / (2 * len(squares))
