import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from signals import tone

from engine.audio.writing import write_wav
from engine.cli import classify
from engine.core.instruments import FIRST_LAUNCH
from engine.model.file import load_model
from timbre_gui.launcher import main

REPO = Path(__file__).parents[2]
RATE_HZ = 44_100
TIMBRES = {"reedy": [1, 0.05, 0.7, 0.05, 0.5, 0.05, 0.3], "mellow": [1, 0.4, 0.1, 0.02, 0.005]}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX names and signals")


def write_note(path, midi=69, timbre="reedy", seconds=0.6):
    times_s = np.arange(round(seconds * RATE_HZ)) / RATE_HZ
    phase = 2 * np.pi * 440 * 2 ** ((midi - 69) / 12) * times_s
    wave = sum(level * np.sin(number * phase) for number, level in enumerate(TIMBRES[timbre], 1))
    fade = np.minimum(np.minimum(times_s, seconds - times_s) / 0.05, 1)
    hiss = np.random.default_rng(midi).normal(0, 1e-4, len(wave))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, 0.2 * wave * fade + hiss, RATE_HZ)


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    for name in TIMBRES:
        for midi in range(60, 72, 2):
            write_note(folder / name / f"{midi}.wav", midi, name)
    return folder


@pytest.fixture(scope="module")
def own_model(library, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "own.timbre"
    assert main(["train", str(library), "-o", str(path), "--dimensions", "4"]) == 0
    return path


def objects(stdout):
    return [json.loads(line) for line in stdout.splitlines()]


def start(*arguments, **options):
    command = [sys.executable, "-m", "timbre_gui", *map(str, arguments)]
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=REPO, env=environment, **pipes, **options)


def test_json_has_one_object_per_input_in_order(timbre, own_model, tmp_path):
    write_note(tmp_path / "z.wav", 65, "mellow")
    write_note(tmp_path / "folder/a.wav", 67, "reedy")
    soundfile.write("silent.wav", np.zeros(RATE_HZ), RATE_HZ)
    Path("text.wav").write_text("hello")
    Path("empty").mkdir()
    inputs = ["./z.wav", "text.wav", "folder", "silent.wav", "gone.wav", "empty"]
    status, out, _ = timbre("classify", *inputs[:2], "--json", *inputs[2:], "--model", own_model)
    mellow, text, reedy, silent, gone, empty = objects(out)
    assert status == 1
    assert (mellow["file"], mellow["instrument"], mellow["duration"]) == ("./z.wav", "mellow", 0.6)
    assert mellow["ranking"][0] == {"instrument": "mellow", "probability": mellow["confidence"]}
    assert (reedy["file"], reedy["instrument"]) == (str(Path("folder/a.wav")), "reedy")
    assert [note["midi"] for note in reedy["notes"]] == [67]
    assert text == {"file": "text.wav", "error": "not an audio file"}
    assert (silent["instrument"], silent["reason"], "error" in silent) == (None, "silent", False)
    assert (gone["error"], empty["error"]) == ("no such file", "no audio files in this folder")


@pytest.mark.parametrize("command", ["classify", "detect"])
def test_files_of_other_programs_are_no_errors(command, timbre, shared):
    status, out, _ = timbre(command, shared / "formats/scipy", "--json")
    assert status == 0
    assert len(objects(out)) == 14
    assert all(each["instrument"] or each["reason"] for each in objects(out) if not each["notes"])


def test_csv_keeps_names_as_text(timbre, own_model, tmp_path):
    write_note(tmp_path / "=1+1, é.wav")
    status, out, _ = timbre("classify", "=1+1, é.wav", "gone", "--csv", "--model", own_model)
    good, bad = csv.DictReader(io.StringIO(out))
    assert (good["file"], good["instrument"], good["second"]) == ("'=1+1, é.wav", "reedy", "mellow")
    assert (status, bad["error"]) == (1, "no such file")


def test_plain_output_puts_errors_and_warnings_on_stderr(timbre, own_model, tmp_path):
    write_note(tmp_path / "-cut.wav", seconds=1)
    os.truncate("-cut.wav", 60_000)
    status, out, err = timbre("classify", "--model", own_model, "--", "-cut.wav", "gone.wav")
    name, instrument, _, note = out.split()
    assert (status, name, instrument, note) == (1, "-cut.wav", "reedy", "A4")
    assert err.splitlines() == [
        "timbre: -cut.wav: warning: the file is cut off: only the readable part was used",
        "timbre: gone.wav: no such file",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_control_codes_and_undecodable_names_stay_on_one_line(timbre, tmp_path):
    write_note(tmp_path / "a.wav")
    name = os.fsdecode(b"two\nlines \x1b[31m \xe9.wav")
    shutil.move("a.wav", name)
    assert timbre("classify", name)[1].startswith(r"two\nlines \x1b[31m \udce9.wav  ")
    assert objects(timbre("classify", name, "--json")[1])[0]["file"] == name


def test_a_fault_in_one_file_does_not_end_the_batch(timbre, library, monkeypatch):
    monkeypatch.setattr(classify, "analyse_sound", lambda *_, **__: 1 / 0)
    status, out, _ = timbre("classify", library / "reedy", "--json")
    assert status == 1
    assert [each["error"][:14] for each in objects(out)] == ["internal error"] * 6


@pytest.mark.parametrize(
    "words",
    [
        "classify",
        "classify a.wav --json --csv",
        "classify a.wav --method guess",
        "classify a.wav --jobs 0",
        "clasify a.wav",
        "detect a.wav --threshold 5",
        "detect a.wav --instruments kazoo",
        "detect a.wav --export pdf",
        "detect a.wav --line-up kazoo",
        "detect a.wav --line-up oboe --instruments oboe",
        "listen --method guess",
        "listen --ensemble --method sst-kl",
        "listen --ensemble --instruments kazoo",
        "train sounds",
        "train table.csv -o table.csv",
        "train sounds -o m --dimensions 0",
        "train sounds -o m --low-midi C5 --high-midi C4",
        "train sounds -o m --add erhu --preset papers",
    ],
)
def test_wrong_usage_has_status_2(words, timbre):
    status, out, err = timbre(*words.split())
    assert (status, out, len(err.splitlines())) == (2, "", 2)


def test_a_damaged_model_is_named_once(timbre, own_model, library):
    Path("cut.timbre").write_bytes(own_model.read_bytes()[:999])
    status, out, err = timbre("classify", library, "--model", "cut.timbre", "--json")
    assert (status, out, len(err.splitlines())) == (1, "", 1)
    assert "cut.timbre" in err and "damaged" in err


def test_detect_lists_a_given_line_up_whole_and_saves_its_stems(timbre, tmp_path):
    write_note(tmp_path / "take.wav", 69, seconds=1)
    options = ["--line-up", "violin,drums,Violin", "--export", "stems", "-o", "out", "--json"]
    status, out, _ = timbre("detect", "take.wav", *options)
    players = [(each["instrument"], each["part"]) for each in objects(out)[0]["instruments"]]
    assert (status, sorted(players)) == (0, [("drums", 1), ("violin", 1), ("violin", 2)])
    stems = [soundfile.read(f"out/take.{name}.wav")[0] for name in ("violin", "violin-2", "rest")]
    assert sum(stems) == pytest.approx(soundfile.read("take.wav")[0], abs=1e-5)


def test_detect_gives_the_line_up_and_exports_each_file_apart(timbre, tmp_path):
    write_note(tmp_path / "one/take.wav", 69, seconds=1)
    write_note(tmp_path / "two/take.wav", 72, seconds=1)
    options = ["--instruments", "Clarinette", "--export", "json,midi", "-o", "out", "--json"]
    status, out, _ = timbre("detect", "one", "two", *options)
    first, second = objects(out)
    assert status == 0
    assert [player["instrument"] for player in first["instruments"]] == ["clarinet"]
    assert 69 in [note["midi"] for note in first["notes"]]
    assert {"onset", "offset", "midi", "instrument", "confidence"} <= set(first["notes"][0])
    assert json.loads(Path("out/take.notes.json").read_text()) == first
    assert json.loads(Path("out/take-2.notes.json").read_text()) == second
    assert Path("out/take.notes.mid").read_bytes().startswith(b"MThd")
    rows = list(csv.DictReader(io.StringIO(timbre("detect", "one", *options[:2], "--csv")[1])))
    assert [int(row["midi"]) for row in rows] == [note["midi"] for note in first["notes"]]


def test_train_takes_several_tables_and_lists_what_it_skips(timbre, library):
    for name in TIMBRES:
        rows = [f"{name}/{midi}.wav,{name}" for midi in range(60, 72, 2)]
        Path(f"{name}.csv").write_text("\n".join(["path,instrument", *rows, "gone.wav,x"]))
    options = ["--root", library, "--preset", "papers", "--high-midi", "A4", "--dimensions", "3"]
    status, out, err = timbre("train", "reedy.csv", "mellow.csv", *options, "-o", "m")
    model = load_model("m")
    assert (status, sorted(model.names)) == (1, ["mellow", "reedy"])
    assert (model.settings.grid, model.settings.high_midi, model.space.dimensions) == (
        "linear",
        69,
        3,
    )
    assert "reedy   5 notes" in out
    assert (err.count("no such file"), err.count("70.wav: outside")) == (2, 2)


def test_a_dry_run_shows_the_labels(timbre, library):
    assert timbre("train", library, "--dry-run") == (0, "mellow  6 files\nreedy   6 files\n", "")


def test_failed_training_leaves_the_old_model(timbre):
    Path("sounds/oboe").mkdir(parents=True)
    Path("sounds/oboe/a.wav").write_text("hello")
    Path("m").write_text("old")
    status, _, err = timbre("train", "sounds", "-o", "m")
    assert (status, Path("m").read_text()) == (1, "old")
    assert "not an audio file" in err


def test_instruments_are_added_one_after_another(timbre, library):
    assert timbre("train", library / "mellow", "--add", "Ocarina", "-o", "m")[0] == 0
    assert timbre("train", library / "reedy", "--add", "duduk", "--model", "m", "-o", "m")[0] == 0
    assert set(load_model("m").names) == {*load_model().names, "ocarina", "duduk"}
    notes = [library / name / "64.wav" for name in ("mellow", "reedy")]
    _, out, err = timbre("classify", *notes, "--model", "m", "--json")
    assert ([each["instrument"] for each in objects(out)], err) == (["ocarina", "duduk"], "")
    out = timbre("classify", *notes, "--model", "m", "--method", "mfcc-svm", "--json")[1]
    assert ["not learnt duduk, ocarina" in each["warnings"][0] for each in objects(out)] == [1, 1]


def test_a_known_name_under_any_spelling_adapts_that_instrument(timbre, library):
    write_wav("plucked.wav", tone(330, 1, attack_s=0.003, decay_db_per_s=40))

    def verdicts(*options):
        notes = [library / "mellow/64.wav", "plucked.wav"]
        return [
            each["instrument"]
            for each in objects(timbre("classify", *notes, "--json", *options)[1])
        ]

    assert timbre("train", library / "mellow", "--add", "Double Bass", "-o", "own")[0] == 0
    assert load_model("own").names == load_model().names
    before, after = verdicts(), verdicts("--model", "own")
    assert "contrabass" not in before
    assert after == ["contrabass", before[1]]


def test_training_reports_its_accuracy_and_warns_of_thin_classes(timbre, library):
    shutil.copytree(library, "sounds")
    for path in sorted(Path("sounds/reedy").iterdir())[3:]:
        path.unlink()
    status, out, err = timbre("train", "sounds", "-o", "m")
    assert status == 0
    assert "Cross-validated accuracy: 100% of these notes (within-collection" in out
    assert "reedy has only 3 notes" in err
    assert "mellow has only" not in err


def test_a_model_is_never_saved_over_a_recording(timbre, library):
    # As when the name is forgotten in: timbre train --add erhu -o notes/*.wav
    before = Path(shutil.copy(library / "mellow/60.wav", "60.wav")).read_bytes()
    assert timbre("train", "--add", "erhu", "-o", "60.wav", library / "mellow")[0] == 2
    assert Path("60.wav").read_bytes() == before


def test_a_recording_is_not_taken_for_a_table(timbre, library):
    assert "give a folder" in timbre("train", library / "mellow/60.wav", "-o", "m")[2]


def test_a_file_given_twice_counts_once(timbre, library):
    assert "reedy   6 notes" in timbre("train", library, library, "-o", "m")[1]


def test_models_of_one_instrument_or_none_say_what_they_cannot_do(timbre, library):
    shutil.copytree(library / "reedy", "sounds/reedy")
    status, _, err = timbre("train", "sounds", "-o", "one")
    assert status == 0 and "a model of one instrument" in err
    assert timbre("train", "sounds/reedy", "-o", "none")[0] == 0
    note = "sounds/reedy/60.wav"
    assert "reedy" in timbre("detect", note, "--model", "one")[1]
    refusal = timbre("detect", note, "--model", "one", "--method", "default")[2]
    assert "try --method templates" in refusal
    for command in ("classify", "detect"):
        assert "unlabelled sounds" in timbre(command, note, "--model", "none")[2]


def test_real_notes_held_back_from_training_are_named(timbre, shared):
    """Within-collection: other pitches of the same players. No shipped network takes part."""
    with (shared / "data/notes.csv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table) if row["instrument"] in FIRST_LAUNCH]
    taught = [row for row in rows if int(row["midi"]) in (60, 62, 66, 68, 72, 74)]
    held = [row for row in rows if int(row["midi"]) in (64, 70)]
    lines = ["path,instrument", *(f"{row['path']},{row['instrument']}" for row in taught)]
    Path("taught.csv").write_text("\n".join(lines))
    assert timbre("train", "taught.csv", "--root", shared / "data", "-o", "m", "-j", 1)[0] == 0
    paths = [shared / "data" / row["path"] for row in held]
    out = timbre("classify", *paths, "--model", "m", "--method", "sst-kl", "--json", "-j", 1)[1]
    pairs = zip(objects(out), held, strict=True)
    right = [verdict["instrument"] == row["instrument"] for verdict, row in pairs]
    assert len(right) >= 20 and np.mean(right) >= 0.8


def test_workers_print_the_same_as_one_process_and_need_no_display(timbre, library):
    with start("classify", library, "--json", "--jobs", 2) as process:
        out, err = process.communicate()
    alone = objects(timbre("classify", library, "--json", "--jobs", 1)[1])
    assert process.returncode == 0, err
    for first, second in zip(objects(out), alone, strict=True):
        assert (first["file"], first["instrument"]) == (second["file"], second["instrument"])
        assert first["confidence"] == pytest.approx(second["confidence"], abs=1e-3)


def test_a_closed_pipe_ends_the_command_quietly(library):
    with start("classify", *[library] * 200, "--json", "--quiet", "--jobs", 1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


@posix_only
def test_ctrl_c_ends_the_command_and_its_workers(library):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.setsid()

    arguments = ["classify", *[library] * 200, "--quiet", "--jobs", 2]
    with start(*arguments, preexec_fn=as_in_a_terminal) as process:
        process.stdout.readline()
        os.killpg(process.pid, signal.SIGINT)
        # The pipes close only once every worker has gone.
        assert (process.communicate()[1], process.returncode) == (b"timbre: interrupted\n", 130)


def test_no_command_loads_qt_or_pytorch():
    script = (
        "import sys, importlib, timbre_gui.launcher as launcher\n"
        "for name in launcher.COMMANDS: importlib.import_module(f'engine.cli.{name}')\n"
        "print(*sorted({'PySide6', 'torch', 'sklearn', 'av', 'sounddevice'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=REPO).strip() == b""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_app_says_so(timbre, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    status, _, err = timbre()
    assert status == 1 and "needs a display" in err
