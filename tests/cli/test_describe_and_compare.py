import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from signals import noise, silence, tone

import engine
from engine.analysis.descriptors.table import DESCRIPTORS
from engine.audio.types import RATE_HZ
from engine.audio.writing import write_wav
from engine.export import reports
from timbre_gui import launcher

VERSION_1 = Path(__file__).parents[1] / "compatibility" / "version-1.timbre"


@pytest.fixture(autouse=True)
def sounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_wav("bright.wav", tone(220, vibrato_cents=30))
    write_wav("dull.wav", tone(220, levels_db=[-20, -26, -30], attack_s=0.2))
    write_wav("two.wav", np.r_[tone(220, 0.4), tone(330, 0.4)])
    write_wav("=hiss.wav", noise(0.3))
    write_wav("silent.wav", silence(0.3))
    Path("text.wav").write_text("hello")


def objects(stdout):
    return [json.loads(line, parse_constant=pytest.fail) for line in stdout.splitlines()]


def table(stdout):
    return list(csv.DictReader(io.StringIO(stdout)))


def test_describe_prints_a_line_for_each_input_and_goes_on_after_a_bad_one(timbre):
    status, out, _ = timbre(
        "describe", "text.wav", "bright.wav", "=hiss.wav", "silent.wav", "--json"
    )
    bad, bright, hiss, silent = objects(out)
    assert (status, bad) == (1, {"file": "text.wav", "error": "not an audio file"})
    found = engine.describe("bright.wav")
    assert bright["descriptors"] == pytest.approx(found.descriptors, rel=1e-3, abs=1e-6)
    assert bright["map"] == pytest.approx(found.map.tolist(), abs=1e-4)
    assert [note.span.midi for note in found.notes] == [57]
    assert hiss["descriptors"]["odd_even_ratio"] is None and len(hiss["map"]) == 3
    assert silent["descriptors"] == dict.fromkeys(DESCRIPTORS)
    assert (silent["map"], silent["reason"]) == (None, "silent")


def test_describe_gives_rows_for_files_or_for_notes(timbre):
    two, hiss = table(timbre("describe", "two.wav", "=hiss.wav", "--csv")[1])
    assert float(two["attack_s"]) == pytest.approx(0.02, rel=0.2) and two["map_z"]
    assert (hiss["file"], hiss["inharmonicity"]) == ("'=hiss.wav", "")
    rows = table(timbre("describe", "two.wav", "=hiss.wav", "--csv", "--notes")[1])
    assert [row["midi"] for row in rows] == ["57", "64", ""]
    low_hz, high_hz, _ = (float(row["spectral_centroid_hz"]) for row in rows)
    assert high_hz / low_hz == pytest.approx(1.5, rel=0.02)
    status, out, _ = timbre("describe", "two.wav", "=hiss.wav", "--notes")
    assert status == 0 and "E4" in out and out.count("Spectral flatness") == 2


def test_describe_lists_a_models_instruments_and_an_old_model_has_no_map(timbre):
    known = {
        each["instrument"]: each
        for each in objects(timbre("describe", "--instruments", "--json")[1])
    }
    assert tuple(known) == engine.load_model().names
    assert known["oboe"]["family"] == "woodwind" and len(known["oboe"]["map"]) == 3
    rows = table(timbre("describe", "--instruments", "--csv", "--model", VERSION_1)[1])
    assert rows and {row["map_x"] for row in rows} == {""}
    (old,) = objects(timbre("describe", "dull.wav", "--json", "--model", VERSION_1)[1])
    assert old["map"] is None and old["descriptors"]["attack_s"] == pytest.approx(0.2, rel=0.1)


def test_compare_leaves_out_what_it_cannot_use(timbre):
    names = "bright.wav", "text.wav", "dull.wav", "silent.wav", "bright.wav"
    status, out, err = timbre("compare", *names, "--json")
    (report,) = objects(out)
    assert (status, report["files"]) == (1, ["bright.wav", "dull.wav", "bright.wav"])
    far = round(engine.compare(["bright.wav", "dull.wav"]).distances[0, 1], 4)
    assert report["distances"] == [[0, far, 0], [far, 0, far], [0, far, 0]]
    assert [each["file"] for each in report["errors"]] == ["text.wav", "silent.wav"]
    assert "text.wav: not an audio file" in err and "silent.wav: silent" in err
    assert objects(timbre("compare", "text.wav", "gone.wav", "--json")[1])[0]["distances"] == []


def test_compare_says_how_the_second_differs_from_the_first(timbre):
    status, out, _ = timbre("compare", "bright.wav", "dull.wav")
    assert status == 0
    assert all(words in out for words in ("darker by", "slower attack", "no vibrato"))
    rows = table(timbre("compare", "bright.wav", "dull.wav", "--csv")[1])
    assert rows[0]["dull.wav"] == rows[1]["bright.wav"] != rows[0]["bright.wav"] == "0.0"


@pytest.mark.parametrize(
    "words", ["describe", "describe dull.wav --instruments", "compare", "compare dull.wav"]
)
def test_wrong_usage_exits_with_2(timbre, words):
    assert timbre(*words.split())[:2] == (2, "")


def test_the_api_names_the_recording_that_it_cannot_compare():
    with pytest.raises(engine.TimbreError, match="recording 2: silent"):
        engine.compare([tone(220), silence(1)], rate_hz=RATE_HZ)
    with pytest.raises(engine.TimbreError, match="two recordings"):
        engine.compare("bright.wav")


def test_a_folder_named_like_a_new_command_still_opens_in_the_app(timbre, monkeypatch):
    opened = []
    monkeypatch.setattr(launcher, "_open_app", lambda paths: opened.extend(paths) or 0)
    for name in ("describe", "compare", "classify"):
        Path(name).mkdir()
        timbre(name)
    assert timbre("describe", "--instruments")[0] == 0
    assert opened == [Path("describe"), Path("compare")]


def test_exported_results_end_in_the_columns_of_describe(timbre):
    found = engine.describe("dull.wav")
    report = reports.verdict_report("dull.wav", engine.classify("dull.wav"))
    (plain,) = reports.verdict_rows(report)
    report |= reports.description_fields(found.descriptors, found.map)
    (row,) = reports.verdict_rows(report, reports.RESULT_COLUMNS)
    (printed,) = table(timbre("describe", "dull.wav", "--csv")[1])
    assert row[: len(plain)] == plain
    added = [printed[column] for column in reports.RESULT_COLUMNS[len(plain) :]]
    assert added == ["" if cell is None else str(cell) for cell in row[len(plain) :]]
