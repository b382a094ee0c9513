"""What the timbre distance hears in a recording: named groups of features, not yet weighted.

They need no pitch and no notes. Half come from the built-in spectrogram network, whichever model
is in use, and half from an auditory spectrogram.
"""

from functools import cache

import numpy as np

from engine.analysis.sound import SILENT
from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Array, Arrays, Float32
from engine.core.errors import AudioError
from engine.dsp.amplitude import audible_extent
from engine.dsp.spectrum import excerpt, frames, magnitudes, window
from engine.model.file import load_model
from engine.recognition.default import spectrogram_network as network
from engine.recognition.default.recogniser import PART

# Which stretches are heard. Chosen, not fitted.
_LEAD_S = 1.0
_EXCERPT = 4 * RATE_HZ  # samples
_MOST_EXCERPTS = 4
_MARGIN = RATE_HZ // 50  # samples around an excerpt
_ONSET_CELLS = 2
_RANGE_DB = 60.0  # below the peak; further down lies the hiss of the recording
_TOP_HZ = 10_000.0  # which every rate from 22.05 kHz up holds

# The auditory spectrogram. Bandwidths are published: Glasberg and Moore (1990).
_FFT_SIZE, _HOP = 1024, 220  # samples
_BANDS = 40
_LOWEST_HZ = 50.0
_LOUDNESS_EXPONENT = 0.25  # of power

# Its modulations, in octave bands, and its course in time. Chosen, not fitted.
_MODULATION_FRAMES = 1024
_RATE_EDGES_HZ = (0, 1, 2, 4, 8, 16, 32, 64)
_SCALE_BANDS = 64
_SCALE_EDGES = (0, 1, 2, 3, 5, 8, 13, 20)  # cycles in that many bands
_CONTOUR_EDGES_S = np.r_[0, np.geomspace(0.01, 2.5, 24)]


def timbre_features(audio: Audio) -> dict[str, Float32]:
    """The groups of features, as vectors. Gain and the silence around the sound do not matter.

    The onset and the contour are those of the sound's start. The other groups are averaged over
    that and, in a long recording, the loudest few later stretches.

    Raises
    ------
    AudioError
        If the recording is silent.
    """
    extent = audible_extent(audio.samples, lead_s=_LEAD_S)
    if extent is None:
        raise AudioError(SILENT)
    sounding = audio.samples[extent]
    pieces = [sounding[start : start + _EXCERPT] for start in range(0, len(sounding), _EXCERPT)]
    energies = np.array([len(piece) * piece.var(dtype=float) for piece in pieces]) + 1e-30
    chosen = [0, *(1 + np.argsort(-energies[1:], kind="stable")[: _MOST_EXCERPTS - 1])]
    starts = [extent.start + index * _EXCERPT for index in chosen]
    heard = [_excerpt_features(audio, at, min(at + _EXCERPT, extent.stop)) for at in starts]
    averaged = {
        name: np.average([each[name] for each in heard], axis=0, weights=energies[chosen])
        for name in heard[0]
    }
    averaged |= {name: heard[0][name] for name in ("onset", "contour")}
    return {name: vector.astype(np.float32) for name, vector in averaged.items()}


@cache
def network_weights() -> Arrays:
    """Those of the built-in model's spectrogram network."""
    part = load_model().parts[PART]
    return {k: v.astype(np.float32) for k, v in part.items() if k.startswith(network.PREFIX)}


def _excerpt_features(audio: Audio, start: int, stop: int) -> dict[str, Array]:
    # Real margins, as a cut would add a click.
    first = max(start - _MARGIN, 0)
    centred = audio.samples[first : stop + _MARGIN] - audio.samples[start:stop].mean()
    centred /= max(float(np.abs(centred).max()), 1e-30)
    framed = excerpt(centred, start - first - _MARGIN, stop - first + _MARGIN)
    return _network_features(framed) | _auditory_features(framed)


def _network_features(samples: Float32) -> dict[str, Array]:
    weights = network_weights()
    level_db = network.log_mel(samples, RATE_HZ)
    level_db[:, network.CENTRES_HZ > _TOP_HZ] = -np.inf
    level_db = np.maximum(level_db, level_db.max() - _RANGE_DB)
    first, *_, last = network.image_layers(weights, level_db)
    cells = network.cell_features(weights, level_db)
    return {
        "fine_texture": _texture(first, len(level_db) / network.PATCH),
        "texture": _texture(last, len(level_db) / network.CELL_FRAMES),
        "onset": last[: min(_ONSET_CELLS, len(cells))].mean(axis=(0, 1)),
        "summary": network.summarise(cells),
    }


def _texture(layer: Array, rows: float) -> Array:
    """Each channel's mean and deviation over the first `rows` of (rows, bands, channels)."""
    shares = np.clip(rows - np.arange(len(layer)), 0, 1) / rows
    mean = shares @ layer.mean(axis=1)
    return np.concatenate([mean, np.sqrt(shares @ np.square(layer - mean).mean(axis=1))])


def _auditory_features(samples: Float32) -> dict[str, Array]:
    from scipy import fft

    count = (len(samples) - 2 * _MARGIN) // _HOP + 1
    framed = frames(samples, first=_MARGIN, hop=_HOP, count=count, length=_FFT_SIZE)
    power = np.square(magnitudes(framed, window("hann", _FFT_SIZE), _FFT_SIZE)) @ _filter_bank()
    loudness = (power / (power.sum(axis=1).max() + 1e-30) + 1e-12) ** _LOUDNESS_EXPONENT
    rates = fft.rfft(loudness, _MODULATION_FRAMES, axis=0)  # (rates, bands)
    rate_edges = np.searchsorted(
        np.fft.rfftfreq(_MODULATION_FRAMES, _HOP / RATE_HZ), _RATE_EDGES_HZ
    )
    by_band = np.add.reduceat(np.abs(rates) ** 2, rate_edges)
    joint = np.add.reduceat(np.abs(fft.fft(rates, _SCALE_BANDS, axis=1)) ** 2, rate_edges)
    # Rising and falling ripples count alike.
    joint = (joint + np.roll(joint[:, ::-1], 1, axis=1))[:, : _SCALE_BANDS // 2 + 1]
    joint = np.add.reduceat(joint, _SCALE_EDGES, axis=1)
    total = loudness.sum(axis=1)
    times_s = np.arange(len(total) + 1) * _HOP / RATE_HZ
    area = np.interp(_CONTOUR_EDGES_S, times_s, np.r_[0, np.cumsum(total / total.max())])
    return {
        "band_modulation": (by_band / by_band.sum()).ravel() ** _LOUDNESS_EXPONENT,
        "joint_modulation": np.log(joint / joint.sum() + 1e-6).ravel(),
        "contour": np.diff(area) / np.diff(_CONTOUR_EDGES_S) * times_s[1],
    }


@cache
def _filter_bank() -> Float32:
    """Power responses, (bins, bands), of fourth-order gammatones evenly spaced in ERB."""
    corner_hz = 1 / 0.00437
    centres_hz = np.geomspace(_LOWEST_HZ + corner_hz, _TOP_HZ + corner_hz, _BANDS) - corner_hz
    widths_hz = 1.019 * np.maximum(24.7 * (1 + centres_hz / corner_hz), RATE_HZ / _FFT_SIZE)
    bin_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / RATE_HZ)[:, None]
    responses = (1 + ((bin_hz - centres_hz) / widths_hz) ** 2) ** -4.0
    return np.asarray(responses * (bin_hz <= _TOP_HZ), np.float32)
