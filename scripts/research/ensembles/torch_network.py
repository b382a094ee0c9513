"""The trainable twin of `engine.detection.default.network`."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from engine.core.arrays import Array
from engine.detection.default.network import ATTENTION_LAYERS, HEADS, TAPS
from engine.detection.default.note_features import PARTIALS
from engine.detection.default.roll import RELATIONS

_WIDTH, _NOTE, _CONTEXT = 160, 256, 128
_RELATED, _PAIR, _TIMBRE = 24, 16, 32
_DROPOUT = 0.15
_TIMBRE_WEIGHT = 8.0


def _standardised(x: Tensor) -> Tensor:
    return functional.layer_norm(x, x.shape[-1:])


class _Attention(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.project, self.merge = nn.Linear(_CONTEXT, 3 * _CONTEXT), nn.Linear(_CONTEXT, _CONTEXT)
        self.widen, self.narrow = nn.Linear(_CONTEXT, _NOTE), nn.Linear(_NOTE, _CONTEXT)
        self.bias = nn.Linear(_RELATED, HEADS)

    def forward(self, x: Tensor, hidden: Tensor, is_far: Tensor) -> Tensor:
        projected = self.project(_standardised(x)).unflatten(2, (3, HEADS, -1))
        query, key, value = projected.permute(2, 0, 3, 1, 4)
        odds = query @ key.transpose(2, 3) / key.shape[3] ** 0.5
        odds = odds.float() + self.bias(hidden).permute(0, 3, 1, 2) - 1e4 * is_far[:, None]
        x = x + self.merge((odds.softmax(dim=3) @ value).transpose(1, 2).flatten(2))
        result: Tensor = x + self.narrow(self.widen(_standardised(x)).relu_())
        return result


class TorchNetwork(nn.Module):
    """Its layers bear the names of the shipped weights."""

    def __init__(self, course: int, summary: int, instruments: int) -> None:
        super().__init__()
        self.summary, self.condition = nn.Linear(summary, _WIDTH), nn.Linear(_WIDTH, _WIDTH)
        self.first = nn.Linear(2 * course, _WIDTH)
        self.time = nn.ModuleList(nn.Linear(taps * _WIDTH, _WIDTH) for taps in TAPS)
        self.note, self.enter = nn.Linear(3 * _WIDTH, _NOTE), nn.Linear(_NOTE, _CONTEXT)
        self.relate, self.pair = nn.Linear(RELATIONS, _RELATED), nn.Linear(_RELATED, _PAIR)
        self.attend = nn.ModuleList(_Attention() for _ in range(ATTENTION_LAYERS))
        self.alone, self.in_context = (
            nn.Linear(_NOTE, instruments),
            nn.Linear(_CONTEXT, instruments),
        )
        self.traits, self.other_traits = nn.Linear(_CONTEXT, _PAIR), nn.Linear(_CONTEXT, _PAIR)
        self.timbre, self.same = nn.Linear(_CONTEXT, _TIMBRE), nn.Linear(_PAIR, 1)
        self.real, self.shares = nn.Linear(_CONTEXT, 1), nn.Linear(_NOTE + _CONTEXT, PARTIALS)
        self.dropout = nn.Dropout(_DROPOUT)
        self.same.bias.data.fill_(1.0)

    def hidden_matrices(self) -> list[Tensor]:
        layers = (self.summary, self.condition, self.first, self.note, self.enter)
        inner = [each for each in self.attend.parameters() if min(each.shape) >= _CONTEXT]
        inner += list(self.time.parameters())
        return [layer.weight for layer in layers] + [each for each in inner if each.ndim == 2]

    def summarise(self, course: Tensor, summary: Tensor) -> Tensor:
        summary = self.summary(summary).relu_()
        x = self.first(course.unflatten(1, (-1, 2)).flatten(2))
        used = course[:, ::2, -1:].to(x.dtype)
        x = (x + self.condition(summary)[:, None]).relu_() * used
        for layer, taps in zip(self.time, TAPS, strict=True):
            if taps == 2:
                used = used[:, ::2]
                x = layer(x.unflatten(1, (-1, 2)).flatten(2)).relu_()
            else:
                padded = functional.pad(x, (0, 0, 1, 1))
                x = x + layer(torch.cat([padded[:, :-2], x, padded[:, 2:]], dim=2)).relu_()
            x = x * used
        pooled = torch.cat(
            [x.sum(dim=1) / used.sum(dim=1).clamp(min=1), x.amax(dim=1), summary], dim=1
        )
        vectors: Tensor = self.dropout(self.note(self.dropout(_standardised(pooled))).relu_())
        return vectors

    def forward(self, vectors: Tensor, related: Tensor, is_far: Tensor) -> dict[str, Tensor]:
        """Logits for the notes, and for each scene's pairs.

        `vectors` is (scenes × notes, units), and `related` (scenes, notes, notes, relations).
        """
        x = self.enter(vectors).float().view(*related.shape[:2], -1)
        hidden = self.relate(related).relu_()
        for layer in self.attend:
            x = layer(x, hidden, is_far)
        x = _standardised(x)
        pairs = self.pair(hidden) + self.traits(x)[:, :, None] + self.other_traits(x)[:, None]
        one_way = self.same(pairs.relu_())[..., 0].float()
        timbre = functional.normalize(self.timbre(x).float(), dim=2)
        with torch.autocast("cpu", enabled=False):
            likeness = timbre @ timbre.transpose(1, 2) - 1
        own = x.flatten(0, 1)
        logits = {
            "alone": self.alone(vectors),
            "in_context": self.in_context(own),
            "real": self.real(own)[:, 0],
            "shares": self.shares(torch.cat([vectors, own], dim=1)),
            "same": one_way + one_way.transpose(1, 2) + _TIMBRE_WEIGHT * likeness,
        }
        return {name: each.float() for name, each in logits.items()}

    def arrays(self) -> dict[str, Array]:
        """The weights, as the engine takes them."""
        named = {name: np.array(value.numpy()) for name, value in self.state_dict().items()}
        return named | {"timbre_weight": np.array([_TIMBRE_WEIGHT], np.float32)}
