"""Measures the detectors on real and on rendered mixtures.

    python -m scripts.research.ensembles.evaluate --philharmonia CLONE --networks FOLDER
        [--peer PYTHON]

FOLDER is where scripts/research/recogniser and train.py left the networks that have not heard
Philharmonia. The real playing is judged by the shipped recogniser, which has heard its stems.
PYTHON is the interpreter of an environment that has Basic Pitch. Prints Markdown tables.
"""

import argparse
import json
import os
import subprocess
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from engine.audio.reading import read_audio
from engine.audio.types import RATE_HZ, Audio
from engine.core.notes import NoteSpan
from engine.core.tuning import midi_to_hz
from engine.detection.types import DetectedNote, Detection
from engine.dsp.degrade import CONDITIONS
from engine.labels.reading import read_labels
from scripts.research.ensembles import material
from scripts.research.ensembles.left_out import Setup, add_setup_options, left_out_network
from scripts.research.ensembles.material import Performance
from scripts.research.ensembles.scores import Method, Tally, score_given_line_up
from scripts.research.sampler.soundfonts import render_soundfonts

PEER = "Basic Pitch"
SIZES = (2, 3, 4)
SECTIONS = ("urmp", "chorales", "scores", "chords", "given", "limits", "solos")
_CONFIDENCE_EDGES = (0, 0.7, 0.9, 1)
_QUARTET_MEASURES = ("pitch F", "pitch + instrument F", "onset F", "exact line-up")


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
    report_confidence(tallies["default"])


def report_confidence(own: Tally) -> None:
    confidence, plays = np.transpose(own.players)
    print_header("Its players", "confidence", "count", "mean confidence", "really playing")
    for low, high in pairwise(_CONFIDENCE_EDGES):
        if (within := (confidence > low) & (confidence <= high)).any():
            means = confidence[within].mean(), plays[within].mean()
            print_row(f"{low:g} to {high:g}", within.sum(), *means)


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
    measures = ("line-up F", "pitch F", "pitch + instrument F", "called ensemble", "too dense")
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
    add_setup_options(parser, seed=0)
    add = parser.add_argument
    add("--peer", type=Path, help="a Python that can import basic_pitch")
    add("--cache", type=Path, help="folder of the analysis cache (default: the user's)")
    add("--sections", nargs="+", choices=SECTIONS, default=SECTIONS)
    add("--default-only", action="store_true", help="leave out the published detectors")
    args = parser.parse_args()
    with ExitStack() as stack, threadpool_limits(1), left_out_network(args.networks):
        peer = {PEER: stack.enter_context(basic_pitch(args.peer))} if args.peer else {}
        setup = Setup(args, peer)
        for section in args.sections:
            report(setup, section)


if __name__ == "__main__":
    main()
