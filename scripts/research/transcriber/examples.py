"""Training examples for the transcriber: scenes from the sampler, with the notes to find."""

from dataclasses import replace

import numpy as np

from engine.core.arrays import Array
from engine.core.instruments import CATALOGUE
from engine.core.tuning import LOWEST_MIDI
from engine.dsp.spectrum import NARROW_RATE_HZ, resample
from engine.transcription.spectrogram import FRAME_RATE_HZ, PITCHES, pitch_spectrogram
from scripts.research.sampler.bank import ENVELOPE_RATE_HZ, SCENE_RATE_HZ, Bank
from scripts.research.sampler.scenes import Sampler, Scene

SCENE_FRAMES = 240
IGNORED = 255
"""In a target, 0..100 is a probability in percent and this marks cells that teach nothing."""

_TEXTURES = {
    # (melodic lines, with chords): probability
    (0, False): 0.03, (1, False): 0.17, (2, False): 0.10, (3, False): 0.13, (4, False): 0.23,
    (5, False): 0.08, (7, False): 0.02, (0, True): 0.14, (1, True): 0.07, (2, True): 0.03,
}  # fmt: skip
_FEWEST_NOTES = 3
_NO_CLEAR_PITCH = ("tubular bells", "timpani")


def transcriber_sampler(bank: Bank, seed: int) -> Sampler:
    """A sampler of the notes whose pitch was measured to be what their label says."""
    sources = (
        replace(source, samples=tuple(each for each in source.samples if each.is_harmonic))
        for source in bank.sources
        if source.instrument not in _NO_CLEAR_PITCH
    )
    kept = tuple(source for source in sources if len(source.samples) >= _FEWEST_NOTES)
    return Sampler(replace(bank, sources=kept), duration_s=SCENE_FRAMES / FRAME_RATE_HZ, seed=seed)


def make_example(sampler: Sampler) -> tuple[Array, Array]:
    """The planes (2, BINS, frames) and the targets (PITCHES, frames, 2) of a new scene."""
    random = sampler.random
    lines, with_chords = list(_TEXTURES)[random.choice(len(_TEXTURES), p=[*_TEXTURES.values()])]
    if lines or with_chords:
        scene = sampler.ensemble(lines, with_chords=with_chords)
    else:
        scene = sampler.ensemble(0, drums=1) if random.random() < 0.6 else sampler.empty_room()
    # The tuning is measured from the recording in use, so it must be allowed to be wrong.
    tuning = scene.tuning + random.normal(0, 0.05 if random.random() < 0.85 else 0.2)
    narrow = resample(scene.samples, SCENE_RATE_HZ, NARROW_RATE_HZ)
    planes = pitch_spectrogram(narrow, first=0, count=SCENE_FRAMES, tuning=tuning).planes
    return planes, _targets(scene, tuning)


def _targets(scene: Scene, tuning: float) -> Array:
    sounding, unsure = np.zeros((2, PITCHES, SCENE_FRAMES), bool)
    starting = np.zeros(sounding.shape)
    frames = np.arange(SCENE_FRAMES)
    for note in (note for part in scene.parts if part.label in CATALOGUE for note in part.notes):
        pitch = round(note.midi - tuning) - LOWEST_MIDI
        if not 0 <= pitch < PITCHES:
            continue
        onset = note.onset_s * FRAME_RATE_HZ
        own = onset + np.arange(len(note.envelope_db)) * FRAME_RATE_HZ / ENVELOPE_RATE_HZ
        level_db = np.interp(frames, own, note.envelope_db, left=-99, right=-99)
        sounding[pitch] |= level_db > -28
        unsure[pitch] |= level_db > -42
        starting[pitch] = np.maximum(
            starting[pitch], np.clip(1.7 - 0.7 * abs(frames - onset), 0, 1)
        )
    frame_target = np.where(sounding, 100, np.where(unsure, IGNORED, 0))
    return np.stack([frame_target, np.rint(100 * starting)], axis=-1).astype(np.uint8)
