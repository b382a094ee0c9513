"""How often each source and each clip is drawn."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from engine.core.instruments import CATALOGUE
from scripts.research.sampler.bank import Clip, Source
from scripts.research.sampler.synthesizers import COLLECTION as SYNTHETIC

Item = TypeVar("Item")

_RENDERED_WORTH = 0.4


class Urn(Generic[Item]):
    """Items to draw by weight."""

    def __init__(self, items: Sequence[Item], weights: Sequence[float]) -> None:
        self._items, self._cumulative = items, np.cumsum(weights)

    def draw(self, random: np.random.Generator) -> Item:
        return self._items[
            np.searchsorted(self._cumulative, random.uniform(0, self._cumulative[-1]))
        ]


def source_urns(sources: Sequence[Source]) -> dict[str, Urn[Source]]:
    """A source's worth grows slowly with its notes: a thousand notes of one oboe are one oboe."""
    by_name = defaultdict(list)
    for source in sources:
        by_name[source.instrument].append(source)
    urns = {}
    for name, found in by_name.items():
        made = sum(source.collection == SYNTHETIC for source in found)
        worths = []
        for source in found:
            worth = (len(source.samples) / 30) ** 0.35
            if source.collection == SYNTHETIC:
                worth = made**-0.5 * (0.6 if name == "synthesizer" else 0.25)
            elif source.is_rendered:
                worth *= _RENDERED_WORTH
            # Bowed instruments are seldom plucked.
            worths.append(worth * (0.4 if source.decays != CATALOGUE[name].decays else 1))
        urns[name] = Urn(found, worths)
    return urns


def clip_urns(clips: Sequence[Clip]) -> tuple[dict[str, Urn[Clip]], dict[str, int]]:
    """For each label its clips, a source's share growing with the root of its length, and the
    number of its sources."""
    by_label = defaultdict(list)
    lengths: defaultdict[str, int] = defaultdict(int)
    for clip in clips:
        by_label[clip.label].append(clip)
        lengths[clip.label + clip.source] += len(clip.pcm)
    power = defaultdict(lambda: 0.5, {"": 0.1})
    urns = {
        label: Urn(found, [len(c.pcm) / lengths[label + c.source] ** power[label] for c in found])
        for label, found in by_label.items()
    }
    return urns, {label: len({clip.source for clip in found}) for label, found in by_label.items()}
