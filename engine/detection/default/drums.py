"""Whether drums play. They have no notes, so the spectrogram network listens for them."""

import numpy as np

from engine.audio.types import RATE_HZ, Audio
from engine.core.arrays import sigmoid
from engine.core.instruments import DRUMS
from engine.core.threads import map_blocks
from engine.detection.types import DetectionOptions, Player
from engine.model.types import Model
from engine.recognition.default.classifier import recogniser_of
from engine.recognition.default.recogniser import FusedRecogniser
from engine.recognition.default.spectrogram_network import log_mel

# Tuned on the material of docs/ensembles.md.
_LEAST_SHARE = 0.4
_SHORTEST_S = 0.5

# Speed only.
_EXCERPT_S, _EVERY_S, _FEWEST_EXCERPTS = 1.92, 8.0, 5


def find_drums(audio: Audio, model: Model, options: DetectionOptions) -> Player | None:
    """The line-up's entry for drums, if they are heard or are said to play."""
    # A user's model may have an instrument of that name.
    if not options.drums_possible or DRUMS in model.names:
        return None
    chances = _chances(audio, model)
    heard = [chance for chance in chances if chance > 0.5]
    share = len(heard) / max(len(chances), 1)
    if share < _LEAST_SHARE and not options.line_up:
        return None
    return Player(DRUMS, share, sum(heard) / max(len(heard), 1), has_notes=False)


def _chances(audio: Audio, model: Model) -> list[float]:
    """For excerpts spread over the recording. A recogniser of format 1 cannot tell."""
    recogniser = recogniser_of(model)
    if not isinstance(recogniser, FusedRecogniser) or audio.duration_s <= _SHORTEST_S:
        return []
    count = max(round(audio.duration_s / _EXCERPT_S), 1)
    edges = np.rint(np.linspace(0, audio.duration_s, count + 1) * RATE_HZ).astype(int)
    wanted = max(round(audio.duration_s / _EVERY_S), _FEWEST_EXCERPTS)
    chosen = np.unique(((np.arange(wanted) + 0.5) * count / wanted).astype(int))
    column = recogniser.classes.index(DRUMS)

    def chance(index: int) -> float:
        level_db = log_mel(audio.samples[edges[index] : edges[index + 1]], RATE_HZ)
        return float(sigmoid(recogniser.presence(level_db)[column]))

    return [*map_blocks(chance, chosen.tolist())]
