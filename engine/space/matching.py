"""The four published measures of how well a note fits a prototype; higher is better.

Burred and Röbel (2010), eqs. 10 to 13. Each likelihood is a mean over its curve's steps, so that
the terms of the segmental measure share a scale and can be weighted.
"""

import math
from collections.abc import Callable

import numpy as np

from engine.space.trajectories import Trajectory
from engine.space.types import Cloud, Curve, Prototype

Measure = Callable[[Trajectory, Prototype], float]

_ATTACK_WEIGHT = 0.25
_RELEASE_WEIGHT = 0.25
_KIND_DOUBT = 0.05
_NOTE_VARIANCE_FLOOR = 1e-3


def gp_euclidean(note: Trajectory, prototype: Prototype) -> float:
    """Minus the mean distance between the note and the GP curve."""
    deviations = note.stretches["curve"].points - prototype.curve.mean
    return -float(np.linalg.norm(deviations, axis=1).mean())


def gp_likelihood(note: Trajectory, prototype: Prototype) -> float:
    """The note's log-likelihood under the GP curve."""
    return _tube(note, "curve", prototype.curve)


def sst_likelihood(note: Trajectory, prototype: Prototype) -> float:
    """The log-likelihood of the attack and of the release or decay."""
    attack = _ATTACK_WEIGHT * _tube(note, "attack", prototype.attack)
    if note.sketch.sustained:
        tail = _RELEASE_WEIGHT * _tube(note, "release", prototype.release)
        kind_share = prototype.sustained_share
    else:
        tail = _tube(note, "decay", prototype.decay)
        kind_share = 1 - prototype.sustained_share
    # The paper drops the prototypes of the other kind; here they are only made less likely.
    return attack + tail + math.log(kind_share + _KIND_DOUBT)


def sst_likelihood_kl(note: Trajectory, prototype: Prototype) -> float:
    """`sst_likelihood`, less the divergence of a sustained note's cloud from the prototype's."""
    divergence = kl_divergence(note.sustain, prototype.sustain) if note.sketch.sustained else 0.0
    return sst_likelihood(note, prototype) - divergence


def kl_divergence(note: Cloud, prototype: Cloud) -> float:
    """D(note || prototype). The note's variances are floored: it may have very few frames."""
    dimensions = len(note.mean)
    covariance = note.covariance + _NOTE_VARIANCE_FLOOR * np.eye(dimensions)
    offset = note.mean - prototype.mean
    spread = np.vdot(prototype.precision, covariance) + offset @ prototype.precision @ offset
    log_ratio = prototype.log_determinant - np.linalg.slogdet(covariance)[1]
    return float(log_ratio + spread - dimensions) / 2


def _tube(note: Trajectory, name: str, curve: Curve) -> float:
    squares = np.square(note.stretches[name].points - curve.mean) / curve.variance
    return -float(np.sum(squares + np.log(2 * np.pi * curve.variance))) / (2 * len(squares))
