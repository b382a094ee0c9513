"""Says why a note lies far from its instrument in the spectral space, and what it has of it."""

from collections.abc import Iterator, Sequence

import numpy as np

from engine.analysis.types import Note
from engine.audio.types import Audio
from engine.core.arrays import Array
from engine.model.types import Model
from engine.space.axes import frequency_text
from engine.space.basis import Space
from engine.space.spectra import sketch_note
from engine.space.trajectories import Stretch, Trajectory, trajectory_of
from engine.space.types import Cloud, Curve, Prototype

# Where words begin. Chosen, not fitted; all but ratios and dB are in standard deviations of the
# instrument's own notes.
_FAR = 1.5
_UNUSUAL = 1.0
_ATTACK_RATIO, _ATTACK_S = 2.0, 0.02
_DECAY_RATIO = 3.0
_HOLLOW_DB = 6.0
_LEAST_CHANGE_DB = 3.0
_BANDS = 6
_HEARD_DB = 45.0  # below the envelope's top


def why_far(
    model: Model,
    note: Note,
    instrument: str,
    *,
    components: Sequence[int] = (0, 1, 2),
    audio: Audio | None = None,
) -> str | None:
    """For instance "darker than most piano notes at this pitch; known by its attack and decay".

    What it is known by are the traits that it measurably shares with the instrument. They are not
    read from the networks.

    Parameters
    ----------
    components : Sequence[int]
        Those on show, counted from 0. There is no text if, in them, the note's sustain lies near
        that of the instrument's prototype for its register.
    audio : Audio, optional
        Only an MFCC space needs it.
    """
    space, prototype = model.space, model.prototypes[instrument].at(note.span.midi)
    is_mfcc = model.settings.representation == "mfcc"
    own = trajectory_of(space, sketch_note(note, audio=audio if is_mfcc else None))
    shown = sorted({component for component in components if component < space.dimensions})
    offset = (own.sustain.mean - prototype.sustain.mean)[shown]
    covariance = prototype.sustain.covariance[np.ix_(shown, shown)]
    if not shown or offset @ np.linalg.solve(covariance, offset) < _FAR**2:
        return None
    difference = _difference(space, own.sustain, prototype.sustain, note.span.f0_hz)
    whole = model.prototypes[instrument].whole
    if note.span.midi < whole.low_midi or note.span.midi > whole.high_midi:
        way = "lower" if note.span.midi < whole.low_midi else "higher"
        text = f"{difference} most {instrument} notes, and {way} than any that the model has heard"
    else:
        text = f"{difference} most {instrument} notes at this pitch"
    if not (traits := [*_shared_traits(space, own, prototype)]):
        return text
    listed = " and ".join(filter(None, [", ".join(traits[:-1]), traits[-1]]))
    return f"{text}; known by its {listed}"


def _difference(space: Space, own: Cloud, usual: Cloud, f0_hz: float) -> str:
    """Brightness if that is unusual, else the band whose level is the most unusual."""
    own_db, usual_db = space.back_project(own.mean), space.back_project(usual.mean)
    freqs_hz = space.grid_hz
    if space.settings.representation == "partials":
        freqs_hz = f0_hz * freqs_hz / freqs_hz[0]

    def deviations(change: float, gradient: Array) -> float:
        along = space.axes_db @ gradient
        return change / float(np.sqrt(along @ usual.covariance @ along) + 1e-9)

    # The centroid in octaves, and how it follows each band's level.
    octaves, shares = np.log2(freqs_hz), [_shares(each) for each in (own_db, usual_db)]
    gradient = np.log(10) / 20 * shares[1] * (octaves - shares[1] @ octaves)
    brighter = deviations(float((shares[0] - shares[1]) @ octaves), gradient)
    if abs(brighter) >= _UNUSUAL:
        return "brighter than" if brighter > 0 else "darker than"
    is_heard = np.maximum(own_db - own_db.max(), usual_db - usual_db.max()) > -_HEARD_DB
    heard = np.flatnonzero(is_heard & (freqs_hz >= min(f0_hz, freqs_hz[is_heard].max())))
    change_db, found = own_db - usual_db, [(0.0, "different in spectrum from")]
    for band in np.array_split(heard, min(_BANDS, len(heard))):
        # Against the loud bands, as the level of the whole does not count.
        gradient = np.isin(np.arange(len(freqs_hz)), band) / len(band) - shares[1]
        if abs(level_db := float(gradient @ change_db)) >= _LEAST_CHANGE_DB:
            centre = frequency_text(float(np.exp2(octaves[band].mean())))
            words = f"{abs(level_db):.0f} dB {'stronger' if level_db > 0 else 'weaker'}"
            found.append((abs(deviations(level_db, gradient)), f"{words} around {centre} than"))
    return max(found)[1]


def _shares(envelope_db: Array) -> Array:
    amplitudes = 10 ** ((envelope_db - envelope_db.max()) / 20)
    return amplitudes / amplitudes.sum()


def _shared_traits(space: Space, own: Trajectory, usual: Prototype) -> Iterator[str]:
    attacks_s = np.array([own.stretches["attack"].duration_s, usual.attack.duration_s])
    if np.ptp(attacks_s) < _ATTACK_S or attacks_s.max() < _ATTACK_RATIO * attacks_s.min():
        yield "attack"
    if own.sketch.sustained and usual.sustained:
        yield "held tone"
    elif not own.sketch.sustained and not usual.sustained:
        decay = own.stretches["decay"]
        rates = _fall(space, decay.points, decay), _fall(space, usual.decay.mean, usual.decay)
        if 0 < max(rates) < _DECAY_RATIO * min(rates):
            yield "decay"
    held = slice(own.sketch.attack_end, own.sketch.release_start + 1)
    levels_db = own.sketch.spectra.levels_db[held].mean(axis=0)
    if min(_hollowness(levels_db), _hollowness(usual.harmonic_residual_db)) > _HOLLOW_DB:
        yield "weak even partials"


def _fall(space: Space, points: Array, decay: Stretch | Curve) -> float:
    """How fast the strongest band falls, in dB a second."""
    level_db = space.back_project(points).max(axis=1) + decay.gain_db
    return float(level_db[0] - level_db[-1]) / max(decay.duration_s, 1e-3)


def _hollowness(levels_db: Array) -> float:
    """By how many dB the second partial lies below its neighbours."""
    return float((levels_db[0] + levels_db[2]) / 2 - levels_db[1]) if len(levels_db) > 2 else 0.0
