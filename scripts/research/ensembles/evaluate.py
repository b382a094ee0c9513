"""Measures the detectors on real and on rendered mixtures.

    python -m scripts.research.ensembles.evaluate --philharmonia CLONE --networks FOLDER
        [--peer PYTHON]

FOLDER holds without-philharmonia.npz, from scripts/research/recogniser. The real playing is judged
by the shipped recogniser, which has heard its stems.
PYTHON is the interpreter of an environment that has Basic Pitch. Prints Markdown tables.
"""

import argparse
import json
import os
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.instruments import CATALOGUE
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.types import DetectedNote, Detection
from engine.dsp.degrade import CONDITIONS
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
from scripts.research.ensembles.scores import Method, Tally, score_given_line_up, timed_detector
from scripts.research.sampler.bank import Source, load_sources
from scripts.research.sampler.soundfonts import render_soundfonts
from scripts.research.sampler.stock import longest_of_each_source

PUBLISHED = ("templates", "cepstra", "partials")
PEER = "Basic Pitch"
SIZES = (2, 3, 4)
SECTIONS = ("urmp", "chorales", "scores", "chords", "given", "limits", "solos")
_QUARTET_MEASURES = ("pitch F", "pitch + instrument F", "onset F", "exact line-up")
_NOTES_PER_INSTRUMENT = 36
_PIANO = "gtown-grand"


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


@contextmanager
def basic_pitch(python: Path) -> Iterator[Method]:
    """Basic Pitch with its default settings, on one thread of another interpreter."""
    command = [python, Path(__file__).with_name("peer.py")]
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipe = subprocess.PIPE
    with (
        TemporaryDirectory() as folder,
        subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=one_thread) as peer,
    ):

        def run(audio: Audio) -> tuple[Detection, float]:
            assert peer.stdin is not None and peer.stdout is not None
            path = Path(folder) / "mixture.wav"
            soundfile.write(path, audio.samples * (0.9 / np.abs(audio.samples).max()), RATE_HZ)
            print(path, file=peer.stdin, flush=True)
            if not (line := peer.stdout.readline()):
                raise SystemExit(f"{python} could not run Basic Pitch")
            answer = json.loads(line)
            notes = tuple(
                DetectedNote(NoteSpan(onset_s, offset_s, midi_to_hz(midi)), "", 1.0)
                for onset_s, offset_s, midi in answer["notes"]
            )
            return Detection(PEER, audio.duration_s, (), notes), answer["seconds"]

        yield run


def tally(methods: Mapping[str, Method], mixtures: Iterable[Performance]) -> dict[str, Tally]:
    """Every method on every mixture in turn, after one untimed run to load and compile."""
    tallies = {name: Tally() for name in methods}
    for number, mixture in enumerate(tqdm(mixtures, leave=False, disable=None)):
        for name, method in methods.items():
            if number == 0:
                method(Audio(mixture.audio.samples[: 2 * RATE_HZ]))
            tallies[name].run(method, mixture)
    return tallies


def print_row(*cells: object) -> None:
    texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)


def print_header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    print_row(*columns)
    print_row(*["---"] * len(columns))


def compare(title: str, methods: Mapping[str, Method], mixtures: Iterable[Performance]) -> None:
    tallies = tally(methods, mixtures)
    sizes = [size for size, _ in tallies["default"].rows]
    print_header(
        f"{title}: {len(sizes)} mixtures, {sizes.count(4)} of them quartets",
        "method", "line-up F", "for 2 / 3 / 4", *(f"quartet {each}" for each in _QUARTET_MEASURES),
        "called ensemble", "× real time",
    )  # fmt: skip
    for name, own in tallies.items():
        by_size = " / ".join(f"{own.mean('line-up F', [size]):.2f}" for size in SIZES)
        pitch, both, onset, exact = (own.mean(measure, [4]) for measure in _QUARTET_MEASURES)
        cells = [
            own.mean("line-up F"),
            by_size,
            pitch,
            both,
            onset,
            exact,
            own.mean("called ensemble"),
        ]
        if name == PEER:
            cells = ["", "", pitch, "", onset, "", ""]
        print_row(name, *cells, round(own.speed))


def report_limits(setup: Setup) -> None:
    random = setup.random()
    negatives = read_labels(render_soundfonts(setup.args.soundfonts)[1]).sounds
    drums = [sound for sound in negatives if sound.instrument == "drums"]
    hits = [read_audio(each.path).samples[:RATE_HZ] for each in drums]
    quartets = list(setup.sums((4,), 1))

    def degraded(condition: str) -> Iterator[Performance]:
        return (replace(each, audio=CONDITIONS[condition](each.audio, random)) for each in quartets)

    cases: dict[str, tuple[str, Iterable[Performance]]] = {
        "URMP quartets as they are": ("urmp", quartets),
        **{f"with {condition}": ("urmp", degraded(condition)) for condition in CONDITIONS},
        "with drums": ("urmp", (material.with_drums(random, each, hits) for each in quartets)),
        "distorted": ("urmp", map(material.distorted, quartets)),
        "URMP quintets": ("urmp", setup.sums((5,), 1)),
        "piano alone": ("philharmonia", setup.scores([0] * 8, with_piano=True)),
        "piano and one or two players": ("philharmonia", setup.scores([1, 2] * 4, with_piano=True)),
        "8 players": ("philharmonia", setup.scores([8] * 4)),
        "16 players": ("philharmonia", setup.scores([16] * 4)),
    }
    measures = ("line-up F", "pitch F", "pitch + instrument F", "called ensemble")
    print_header("Limits", "material", *measures, *(f"{name} pitch F" for name in setup.peer))
    for title, (left_out, mixtures) in cases.items():
        tallies = tally({**setup.default(left_out), **setup.peer}, mixtures)
        peer_cells = (tallies[name].mean("pitch F") for name in setup.peer)
        print_row(title, *map(tallies["default"].mean, measures), *peer_cells)


def report_given(setup: Setup) -> None:
    cases = {
        "URMP quartets": ("urmp", setup.sums((4,), 2)),
        "Chorale quartets": ("philharmonia", setup.chorales([4] * 10)),
    }
    measures = ("pitch + instrument F", "SI-SDR", "SI-SDR of the mix")
    print_header("Told the line-up", "material", *measures)
    for title, (left_out, mixtures) in cases.items():
        model = setup.model(left_out)
        rows = [score_given_line_up(model, mixture) for mixture in mixtures]
        print_row(title, *(float(np.mean([row[name] for row in rows])) for name in measures))


def report_solos(setup: Setup) -> None:
    stems = (material.read_stem(each) for each in setup.solos("urmp"))
    excerpts = (material.sum_stems([stem], 0, 30) for stem in stems)
    own = tally(setup.default("urmp"), excerpts)["default"]
    measures = ("line-up F", "pitch F", "onset F", "called ensemble")
    print_header("Solos", "material", *measures)
    print_row(f"{len(own.rows)} URMP stems", *map(own.mean, measures))


def report(setup: Setup, section: str) -> None:
    random = setup.random()
    if section == "urmp":
        compare("Sums of URMP stems", setup.every_method("urmp"), setup.sums(SIZES, 3))
    elif section == "chorales":
        chorales = setup.chorales((2, 3, 4, 4) * 8)
        compare("Chorales", setup.every_method("philharmonia"), chorales)
    elif section == "given":
        report_given(setup)
    elif section == "scores":
        compare("Rendered scores", setup.every_method("philharmonia"), setup.scores(SIZES * 10))
    elif section == "chords":
        chords = (material.chord(random, setup.orchestra, size) for size in SIZES * 40)
        compare("Chords", setup.every_method("philharmonia"), chords)
    elif section == "limits":
        report_limits(setup)
    else:
        report_solos(setup)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add_data_options(parser)
    add = parser.add_argument
    add("--networks", type=Path, required=True, help="folder of recognisers, one per fold")
    add("--peer", type=Path, help="a Python that can import basic_pitch")
    add("--cache", type=Path, help="folder of the analysis cache (default: the user's)")
    add("--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    add("--default-only", action="store_true", help="leave out the published detectors")
    add("--seed", type=int, default=0)
    args = parser.parse_args()
    with ExitStack() as stack, threadpool_limits(1):
        peer = {PEER: stack.enter_context(basic_pitch(args.peer))} if args.peer else {}
        setup = Setup(args, peer)
        for section in args.sections:
            report(setup, section)


if __name__ == "__main__":
    main()
