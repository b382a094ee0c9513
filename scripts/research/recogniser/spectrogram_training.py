"""Trains the spectrogram network on the scenes' labels and on the teacher's view of them."""

from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional

from engine.core.arrays import Arrays
from engine.recognition.default.spectrogram_network import PRESENCE_OFFSET
from scripts.research.optimiser import Optimiser, half_precision
from scripts.research.recogniser.examples import CLASSES, INSTRUMENTS
from scripts.research.recogniser.spectrogram_batches import Batch, Batches
from scripts.research.recogniser.spectrogram_model import SpectrogramModel
from scripts.research.recogniser.teacher import INSTRUMENT_CLASSES, MUSIC_CLASS, SPEECH_CLASS
from scripts.research.sampler.scenes import DRUMS, SPEECH

_LOSS_WEIGHTS = {
    "lead": 1.0, "stretch": 0.3, "possible": 0.5, "presence": 0.15, "variant": 0.3, "steps": 4.0,
    "teacher": 4.0, "logits": 0.6, "probe": 1.0, "imitation": 0.4,
}  # fmt: skip
_SMOOTHING = 0.06
_HEARD_DB, _UNHEARD_DB = -24.0, -45.0


def train_spectrogram_network(
    shards: Sequence[Arrays],
    checkpoint: Path,
    *,
    steps: int,
    rate: float,
    start_from: Path | None = None,
    seed: int = 0,
) -> Arrays:
    """The network's weights. A stopped run goes on from its `checkpoint`."""
    torch.manual_seed(seed)
    model = SpectrogramModel()
    optimiser = Optimiser(model, model.hidden_matrices(), rate=rate, decay=0.05, steps=steps)
    first = optimiser.resume(checkpoint, start_from)
    batches = Batches(shards, seed + first)
    logit_mean = torch.from_numpy(shards[0]["logits"].astype("f4").mean(axis=0))
    for step in range(first, steps):
        # Short and long crops differ in their statistics, so the last steps use the fixed ones.
        for layer in model.modules():
            if isinstance(layer, torch.nn.BatchNorm2d):
                layer.train(step < 0.8 * steps)
        losses = _losses(model, batches.draw(), logit_mean)
        optimiser.step(torch.stack([_LOSS_WEIGHTS[k] * v for k, v in losses.items()]).sum(), step)
        optimiser.record(losses, step, checkpoint)
    return model.arrays()


def _losses(model: SpectrogramModel, batch: Batch, logit_mean: Tensor) -> dict[str, Tensor]:
    with half_precision():
        features = model.trunk(batch.inputs)
        whole, stretch = model.judge(features, batch.whole), model.judge(features, batch.stretch)
        steps = model.predict_steps(features)
    lead, teacher, logits = (batch.columns[name] for name in ("lead", "teacher", "logits"))
    shares = batch.steps[..., None]
    mean_teacher = (teacher * shares).sum(dim=1) / shares.sum(dim=1)
    level_db = batch.columns["levels"].masked_fill(shares == 0, -200).amax(dim=1)
    is_heard, is_labelled = level_db > _HEARD_DB, (level_db > -100).any(dim=1, keepdim=True)
    is_judged = is_labelled & (is_heard | (level_db < _UNHEARD_DB))
    presence = functional.binary_cross_entropy_with_logits(
        whole["presence"] + PRESENCE_OFFSET, is_heard.float(), is_judged.float(), reduction="sum"
    )
    possible = torch.where(is_labelled, level_db > _UNHEARD_DB, _possible_by_teacher(logits))
    possible |= (lead >= 0)[:, None] | ~possible.any(dim=1, keepdim=True)
    log_chances = whole["lead"].log_softmax(dim=1)
    # Where there is no label, a linear reading of the teacher's features stands in for one.
    probe = model.probe(mean_teacher)
    imitation = functional.kl_div(log_chances, probe.detach().softmax(dim=1), reduction="none")
    logit_errors = (whole["logits"] - (logits.float() - logit_mean)).square()
    return {
        "lead": _cross_entropy(whole["lead"], lead),
        "stretch": _cross_entropy(stretch["lead"], lead),
        "possible": -log_chances.masked_fill(~possible, -1e4).logsumexp(dim=1).mean(),
        "presence": presence / len(lead),
        "variant": _cross_entropy(whole["variant"], batch.columns["variant"]),
        "steps": ((steps - teacher).square() * shares).mean() / shares.mean(),
        "teacher": functional.mse_loss(whole["teacher"], mean_teacher),
        "logits": 0.3 * logit_errors.mean() + 0.7 * logit_errors[:, INSTRUMENT_CLASSES].mean(),
        "probe": _cross_entropy(probe, lead),
        "imitation": (imitation * ~is_labelled).sum() / len(lead),
    }


def _cross_entropy(logits: Tensor, labels: Tensor) -> Tensor:
    total = functional.cross_entropy(
        logits, labels, ignore_index=-1, label_smoothing=_SMOOTHING, reduction="sum"
    )
    return total / len(labels)


def _possible_by_teacher(logits: Tensor) -> Tensor:
    """Which classes a scene may be, where the teacher is sure of music or of speech."""
    music, speech = logits[:, MUSIC_CLASS, None].float(), logits[:, SPEECH_CLASS, None].float()
    is_musical = torch.tensor([name in (*INSTRUMENTS, DRUMS) for name in CLASSES])
    is_speech = torch.tensor([name == SPEECH for name in CLASSES])
    return ((music > 0.5) & (speech < -2) & is_musical) | ((speech > 1) & (music < -2) & is_speech)
