"""Material, and networks that have not heard it."""

import argparse
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from unittest.mock import patch

import numpy as np

from engine.core.instruments import CATALOGUE
from engine.detection.default import network
from engine.labels.reading import read_labels
from engine.labels.types import LabelledSound, LabelSet
from engine.model.file import load_model
from engine.model.types import Model
from engine.recognition.default.recogniser import PART, read_part
from engine.training.learners import LEARNERS
from engine.training.train import train_model
from scripts.build_default_model import balanced_sample
from scripts.data_options import add_data_options
from scripts.research.ensembles import material
from scripts.research.ensembles.material import Performance
from scripts.research.ensembles.scores import Method, timed_detector
from scripts.research.sampler.bank import Source, load_sources
from scripts.research.sampler.stock import longest_of_each_source

LEFT_OUT_NAME = "ensemble-left-out.weights"
PUBLISHED = ("templates", "cepstra", "partials")
_NOTES_PER_INSTRUMENT = 36
_PIANO = "gtown-grand"


def add_setup_options(parser: argparse.ArgumentParser, *, seed: int) -> None:
    add_data_options(parser)
    add = parser.add_argument
    add("--networks", type=Path, required=True, help="the work folder of the networks' training")
    add("--seed", type=int, default=seed)


def left_out_network(networks: Path) -> AbstractContextManager[object]:
    """Within it, the detector runs the ensemble network that has not heard the material."""
    weights = network.read_weights(networks / LEFT_OUT_NAME)
    return patch.object(network, "shipped_weights", lambda: weights)


class Setup:
    """The material and the models, each made when first needed."""

    def __init__(self, args: argparse.Namespace, peer: Mapping[str, Method]) -> None:
        self.args, self.peer = args, peer
        self.notes = read_labels(args.data / "notes.csv").sounds
        self.performances = read_labels(args.data / "performances.csv").sounds

    def random(self) -> np.random.Generator:
        """A fresh generator, so that a section's material does not depend on the others."""
        return np.random.default_rng(self.args.seed)

    def default(self, left_out: str) -> dict[str, Method]:
        return {"default": timed_detector(self.model(left_out), "default")}

    def model(self, left_out: str) -> Model:
        """The built-in model; for Philharmonia, with a recogniser that never heard it."""
        model = load_model()
        if left_out != "urmp":
            part = read_part(self.args.networks / f"without-{left_out}.npz")
            if left_out in part["collections"]:
                raise SystemExit(f"without-{left_out}.npz was trained on {left_out}")
            model = replace(model, parts={PART: part})
        return model

    def every_method(self, left_out: str) -> dict[str, Method]:
        methods = self.default(left_out)
        if not self.args.default_only:
            # The shipped model's published parts learnt from isolated notes, so not from URMP.
            model = load_model() if left_out == "urmp" else self.without_philharmonia
            methods |= {name: timed_detector(model, name) for name in PUBLISHED}
        return {**methods, **self.peer}

    @cached_property
    def without_philharmonia(self) -> Model:
        labels = LabelSet(tuple(balanced_sample(self.notes, _NOTES_PER_INSTRUMENT, 0)))
        learners = [LEARNERS["cepstra"], LEARNERS["partials"]]
        return train_model(labels, learners=learners, workers=1, cache=self.args.cache).model

    @cached_property
    def orchestra(self) -> tuple[Source, ...]:
        """Philharmonia's sustained instruments that the other large collections have too."""
        known = {each.instrument for each in self.notes if not CATALOGUE[each.instrument].decays}
        own = read_labels(self.args.data / "philharmonia.csv", root=self.args.philharmonia).sounds
        own = tuple(each for each in own if each.instrument in known and not each.technique)
        return load_sources(longest_of_each_source(own, _NOTES_PER_INSTRUMENT))

    @cached_property
    def piano(self) -> Source:
        """From a small collection that is left out with Philharmonia."""
        notes = read_labels(self.args.data / "more" / "notes.csv").sounds
        return load_sources(each for each in notes if each.source == _PIANO)[0]

    def sums(self, sizes: tuple[int, ...], per_piece: int) -> Iterator[Performance]:
        return material.stem_sums(
            self.random(), self.performances, sizes=sizes, per_piece=per_piece, duration_s=30
        )

    def scores(self, sizes: Iterable[int], *, with_piano: bool = False) -> Iterator[Performance]:
        random = self.random()
        chordal = self.piano if with_piano else None
        for size in sizes:
            yield material.rendered_score(
                random, self.orchestra, size, duration_s=12, keyboard=chordal
            )

    def chorales(self, sizes: Iterable[int]) -> Iterator[Performance]:
        random = self.random()
        return (material.chorale(random, self.orchestra, size, duration_s=16) for size in sizes)

    def solos(self, collection: str) -> list[LabelledSound]:
        return [each for each in self.performances if each.collection == collection]
