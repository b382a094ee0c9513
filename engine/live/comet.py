"""Follows a player through the Identity map."""

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import Float64, Floats
from engine.core.notes import NoteSpan
from engine.recognition.default.crops import crop_notes
from engine.recognition.identity.paths import HEEDED_DB
from engine.recognition.identity.projection import Projection
from engine.recognition.identity.qualities import AUDIBLE_DB

# Our choices.
_LEVEL_S = 0.1
_FOLLOWING = 0.2  # of the way to the newest discriminants, per step
_EASING = 0.5  # of the way to the position that they give, per step


class Comet:
    """The way of one phrase, a step at a time. The next phrase gets a new one."""

    def __init__(self, projection: Projection) -> None:
        self._projection = projection
        self._discriminants: Floats | float = 0.0
        self._weight = 0.0
        self._point: Float64 | None = None
        self._peak_db = -np.inf

    def step(self, audio: Audio, span: NoteSpan, count: int, *, is_new_note: bool) -> Float64:
        """`count` points, (count, 3), that lead on to the note `span` in which `audio` ends."""
        projection, recogniser = self._projection, self._projection.recogniser
        crops = crop_notes(audio, [span])
        (reading,) = projection.read(crops, recogniser.layers(recogniser.summarise(crops)))
        # The note may have begun long before the audio did, so its fading is followed here.
        level_db = 20 * np.log10(audio.samples[-round(_LEVEL_S * RATE_HZ) :].std() + 1e-20)
        self._peak_db = level_db if is_new_note else max(self._peak_db, level_db)
        fading_db = min(self._peak_db - level_db, AUDIBLE_DB)
        # A note that was heard for longer, and with its attack, says more.
        weight = _FOLLOWING * span.duration_s / audio.duration_s if fading_db < HEEDED_DB else 0.0
        self._weight += weight * (1 - self._weight)
        self._discriminants = (1 - weight) * self._discriminants + weight * reading.discriminants
        blend = projection.blend(np.asarray(self._discriminants) / self._weight)
        target = projection.position(blend, np.append(fading_db, reading.qualities.mean[1:]))
        start = target if self._point is None else self._point
        points = np.linspace(start, start + _EASING * (target - start), count + 1)[1:]
        self._point = points[-1]
        return points
