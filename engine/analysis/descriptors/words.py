"""How one sound differs from another, in a musician's words."""

import math
from collections.abc import Iterator

from engine.analysis.descriptors.table import DESCRIPTORS, Values

ALIKE = "no clear difference in the descriptors"

# The least differences worth a word. Chosen to err towards saying nothing, and not tested on
# listeners.
_CENTROID_RATIO = 1.08
_ATTACK_RATIO, _ATTACK_S = 1.5, 0.015
_DECAY_RATIO, _DECAY_DB_PER_S = 1.5, 6.0
_LENGTH_RATIO, _LENGTH_S = 1.6, 0.03
_VIBRATO_RATIO, _VIBRATO_CENTS, _VIBRATO_HZ = 1.3, 5.0, 0.5
_NOISE_RATIO, _NOISINESS = 2.0, 0.01
_INHARMONICITY_RATIO, _INHARMONICITY = 2.0, 0.03
_ODD_EVEN_RATIO, _HOLLOW = 3.0, 3.0
_FUNDAMENTAL_SHARE = 0.15
_MOSTLY_NOISE = 0.5  # from which nothing is said of the partials

_MULTIPLES = {
    1 / 4: "a quarter of",
    1 / 3: "a third of",
    1 / 2: "half",
    2: "twice",
    3: "three times",
}
_NEAR_MULTIPLE = 1.15  # ratio


def differences(sound: Values, reference: Values) -> list[str]:
    """Phrases such as "brighter by 400 Hz" for how `sound` differs; none for what is too slight."""
    pair = _Pair(sound, reference)
    return [*_colour(pair), *_course(pair), *_vibrato(pair), *filter(None, _texture(pair))]


class _Pair:
    def __init__(self, sound: Values, reference: Values) -> None:
        self._sides = sound, reference

    def __getitem__(self, key: str) -> tuple[float, float]:
        """NaN stands for no value, and compares as neither more nor less."""
        own, other = (math.nan if (value := side[key]) is None else value for side in self._sides)
        return own, other

    def word(self, key: str, more: str, less: str, *, ratio: float = 1, step: float = 0) -> str:
        """`more` or `less` if the values are both `ratio` and `step` apart, else ""."""
        own, other = self[key]
        if own - other > step and own > ratio * other:
            return more
        return less if other - own > step and other > ratio * own else ""

    def figures(self, key: str) -> str:
        own, other = (DESCRIPTORS[key].text(value) for value in self[key])
        return f"({own.split()[0]} against {other})"


def _colour(pair: _Pair) -> Iterator[str]:
    if word := pair.word("spectral_centroid_hz", "brighter", "darker", ratio=_CENTROID_RATIO):
        own, other = pair["spectral_centroid_hz"]
        yield f"{word} by {float(f'{abs(own - other):.2g}'):.0f} Hz"


def _course(pair: _Pair) -> Iterator[str]:
    if word := pair.word("attack_s", "slower", "faster", ratio=_ATTACK_RATIO, step=_ATTACK_S):
        yield f"{word} attack {pair.figures('attack_s')}"
    decay = pair.word(
        "decay_db_per_s", "faster", "slower", ratio=_DECAY_RATIO, step=_DECAY_DB_PER_S
    )
    if decay and max(pair["decay_db_per_s"]) > _DECAY_DB_PER_S:
        is_held = pair["decay_db_per_s"][0] < _DECAY_DB_PER_S / 2
        yield "more sustained" if is_held else f"{decay} decay"
    elif word := pair.word(
        "temporal_centroid_s", "longer", "shorter", ratio=_LENGTH_RATIO, step=_LENGTH_S
    ):
        yield word


def _vibrato(pair: _Pair) -> Iterator[str]:
    own, other = pair["vibrato_depth_cents"]
    word = pair.word(
        "vibrato_depth_cents", "wider", "narrower", ratio=_VIBRATO_RATIO, step=_VIBRATO_CENTS
    )
    if word and not (own and other):
        yield f"vibrato of ±{own:.0f} cents" if own else "no vibrato"
    elif word:
        near = (text for k, text in _MULTIPLES.items() if _is_near(own / other, k))
        yield f"{multiple} the vibrato" if (multiple := next(near, "")) else f"{word} vibrato"
    word = pair.word("vibrato_rate_hz", "faster", "slower", step=_VIBRATO_HZ)
    if word and min(own, other) > _VIBRATO_CENTS:
        yield f"{word} vibrato {pair.figures('vibrato_rate_hz')}"


def _is_near(ratio: float, multiple: float) -> bool:
    return 1 / _NEAR_MULTIPLE < ratio / multiple < _NEAR_MULTIPLE


def _texture(pair: _Pair) -> Iterator[str]:
    yield pair.word("noisiness", "noisier", "less noisy", ratio=_NOISE_RATIO, step=_NOISINESS)
    if any(share > _MOSTLY_NOISE for share in pair["noisiness"]):
        return
    yield pair.word(
        "inharmonicity", "more inharmonic", "more harmonic",
        ratio=_INHARMONICITY_RATIO, step=_INHARMONICITY,
    )  # fmt: skip
    # A fundamental that outweighs all else raises the odd/even ratio too.
    if word := pair.word("tristimulus_1", "stronger", "weaker", step=_FUNDAMENTAL_SHARE):
        yield f"{word} fundamental"
    elif max(pair["odd_even_ratio"]) > _HOLLOW:
        yield pair.word("odd_even_ratio", "more hollow", "less hollow", ratio=_ODD_EVEN_RATIO)
