"""The training loop."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from engine.core.arrays import Array, Arrays
from engine.core.progress import Progress, no_progress
from engine.transcription.spectrogram import BINS_PER_SEMITONE
from scripts.research.optimiser import Optimiser, half_precision
from scripts.research.transcriber.examples import IGNORED, SCENE_FRAMES
from scripts.research.transcriber.torch_network import TorchNetwork

_BATCH = 7
_CROP_FRAMES = 96
_LARGEST_SHIFT = 2
_ONSET_EMPHASIS = 1.0
_RATE, _REFINING_RATE = 2.5e-3, 8e-4


def fit_network(
    planes: Array,
    targets: Array,
    *,
    steps: int,
    seed: int,
    start: Arrays | None = None,
    progress: Progress = no_progress,
) -> Arrays:
    """Train on (scenes, 2, BINS, frames) planes and (scenes, PITCHES, frames, 2) targets."""
    torch.manual_seed(seed)
    random = np.random.default_rng(seed)
    network = TorchNetwork()
    if start:
        network.load_state_dict({name: torch.tensor(array) for name, array in start.items()})
    named = network.named_parameters()
    hidden = [each for name, each in named if name.endswith(".weight") and name != "out.weight"]
    rate = _REFINING_RATE if start else _RATE
    optimiser = Optimiser(network, hidden, rate=rate, decay=0.03, steps=steps)
    mean_loss = 0.0
    for step in range(steps):
        batch_planes, batch_targets = _batch(random, planes, targets)
        with half_precision():
            is_half = torch.is_autocast_enabled("cpu")
            logits = network(batch_planes, torch.bfloat16 if is_half else torch.float32)
        loss = _loss(logits.float(), torch.from_numpy(batch_targets))
        optimiser.step(loss, step)
        mean_loss += (loss.item() - mean_loss) / min(step + 1, 300)
        progress(step / steps, f"Training, loss {mean_loss:.3f}")
    return network.arrays()


def _batch(random: np.random.Generator, planes: Array, targets: Array) -> tuple[Array, Array]:
    """Random crops of random scenes, each transposed a little."""
    cropped_planes, cropped_targets = [], []
    for scene in random.integers(len(planes), size=_BATCH):
        start = random.integers(SCENE_FRAMES - _CROP_FRAMES + 1)
        crop = slice(start, start + _CROP_FRAMES)
        shift = int(random.integers(-_LARGEST_SHIFT, _LARGEST_SHIFT + 1))
        cropped_planes.append(_shifted(planes[scene, :, :, crop], BINS_PER_SEMITONE * shift, 1))
        cropped_targets.append(_shifted(targets[scene, :, crop], shift, 0))
    return np.stack(cropped_planes, axis=2), np.stack(cropped_targets, axis=1)


def _shifted(values: Array, shift: int, axis: int) -> Array:
    moved = np.roll(values, shift, axis)
    np.moveaxis(moved, axis, 0)[slice(shift) if shift >= 0 else slice(shift, None)] = 0
    return moved


def _loss(logits: Tensor, targets: Tensor) -> Tensor:
    """Cross-entropy per frame, summed over pitches."""
    wanted = targets / 100
    weight = (targets != IGNORED).float()
    weight[..., 1] += _ONSET_EMPHASIS * wanted[..., 1]
    total = functional.binary_cross_entropy_with_logits(logits, wanted, weight, reduction="sum")
    return total / (_BATCH * _CROP_FRAMES)
