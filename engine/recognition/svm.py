"""An RBF support vector machine: fitted by scikit-learn, kept as arrays, evaluated in NumPy."""

from collections.abc import Sequence

import numpy as np

from engine.core.arrays import Array, Arrays, Float32, Floats, log_softmax

SVM_ARRAYS = ("instruments", "centre", "scale", "vectors", "counts", "weights", "offsets", "gamma")

# Turns margins into log-odds; ours, and not calibrated.
_MARGIN_SHARPNESS = 3.0

# Limits on the standardisation, and on what a file may hold.
_LEAST_SCALE = 1e-6
_LARGEST = 1e9


def fit_svm(
    features: Floats,
    instruments: Sequence[str],
    *,
    weights: Floats | None = None,
    cost: float = 10.0,
    gamma: float | None = None,
) -> dict[str, Array]:
    """Standardise the features and separate every pair of instruments.

    Parameters
    ----------
    features : ndarray, shape (examples, features)
    instruments : Sequence[str]
        One per example.
    weights : ndarray, shape (examples,), optional
        By default each instrument weighs the same.
    cost : float
        The penalty C.
    gamma : float, optional
        The kernel's sharpness; by default one over the number of features.

    Returns
    -------
    dict[str, Array]
        The arrays of `SVM_ARRAYS`, with the "instruments" sorted by name.
    """
    from sklearn.svm import SVC

    names, classes = np.unique(np.array(instruments, dtype=str), return_inverse=True)
    if weights is None:
        weights = 1 / np.bincount(classes)[classes]
    gamma = gamma or 1 / features.shape[1]
    centre = features.mean(axis=0).astype(np.float32)
    scale = np.maximum(features.std(axis=0), _LEAST_SCALE).astype(np.float32)
    # Fitting on the rounded values makes the half-size stored vectors exact.
    standard = ((features - centre) / scale).astype(np.float16)
    vectors, counts, duals, offsets = standard[:0], np.zeros(1), np.zeros((0, 0)), np.zeros(0)
    if len(names) > 1:
        machine = SVC(C=cost, gamma=gamma)
        machine.fit(standard.astype(np.float64), classes, sample_weight=weights / weights.mean())
        sign = -1 if len(names) == 2 else 1  # scikit-learn flips the two-class machine
        vectors, counts = standard[machine.support_], machine.n_support_
        duals, offsets = sign * machine.dual_coef_, sign * machine.intercept_
    return {
        "instruments": names,
        "centre": centre,
        "scale": scale,
        "vectors": vectors,
        "counts": counts.astype(np.int32),
        "weights": duals.astype(np.float16),
        "offsets": offsets.astype(np.float32),
        "gamma": np.array(gamma, np.float32),
    }


def is_valid_svm(svm: Arrays, feature_count: int) -> bool:
    """Whether arrays from a file make a machine that takes `feature_count` features."""
    if not all(name in svm for name in SVM_ARRAYS):
        return False
    classes, counts = svm["instruments"].size, svm["counts"]
    if counts.dtype.kind != "i" or counts.shape != (classes,) or not classes or counts.min() < 0:
        return False
    vectors = int(counts.sum())
    shapes = {
        "centre": (feature_count,),
        "scale": (feature_count,),
        "vectors": (vectors, feature_count),
        "weights": (classes - 1, vectors),
        "offsets": (classes * (classes - 1) // 2,),
        "gamma": (),
    }
    fits = all(svm[key].dtype.kind == "f" and svm[key].shape == shapes[key] for key in shapes)
    if not fits or any(float(np.abs(svm[key]).max(initial=0)) > _LARGEST for key in shapes):
        return False
    return bool(svm["gamma"] > 0 and svm["scale"].min() >= _LEAST_SCALE / 2)


def svm_margins(svm: Arrays, features: Floats) -> Float32:
    """The decision value of every pair of instruments.

    Parameters
    ----------
    features : ndarray, shape (examples, features)

    Returns
    -------
    ndarray, shape (examples, instruments, instruments)
        Entry [i, j] is positive where i beats j.
    """
    standard = ((features - svm["centre"]) / svm["scale"]).astype(np.float32)
    vectors, duals = svm["vectors"].astype(np.float32), svm["weights"].astype(np.float32)
    squares = np.square(standard).sum(axis=1)[:, None] + np.square(vectors).sum(axis=1)
    kernel = np.exp(-svm["gamma"] * np.maximum(squares - 2 * standard @ vectors.T, 0))
    edges = np.append(0, np.cumsum(svm["counts"]))
    count = len(svm["instruments"])
    # LIBSVM's layout: a class's vectors have one weight for each of the other classes, in order.
    sums = np.zeros((len(standard), count, count - 1), np.float32)
    for index in range(count):
        own = slice(edges[index], edges[index + 1])
        sums[:, index] = kernel[:, own] @ duals[:, own].T
    first, second = np.triu_indices(count, 1)
    margins = np.zeros((len(standard), count, count), np.float32)
    margins[:, first, second] = sums[:, first, second - 1] + sums[:, second, first] + svm["offsets"]
    margins[:, second, first] = -margins[:, first, second]
    return margins


def svm_log_probabilities(svm: Arrays, features: Floats) -> Float32:
    """The pairwise odds, coupled into log-probabilities.

    Parameters
    ----------
    features : ndarray, shape (examples, features)

    Returns
    -------
    ndarray, shape (examples, the machine's instruments)
    """
    scores: Array = -np.logaddexp.reduce(-_MARGIN_SHARPNESS * svm_margins(svm, features), axis=2)
    return log_softmax(scores)
