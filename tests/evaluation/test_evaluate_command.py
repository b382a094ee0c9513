import csv
import io
import json
import shutil
from functools import partial

import numpy as np
import pytest
from signals import silence
from studio import write_note, write_studio

from engine.audio.writing import write_wav
from engine.cli.main import run_command
from engine.evaluation import studies
from engine.model.file import load_model


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    return write_studio(tmp_path_factory.mktemp("studio"))


@pytest.fixture
def evaluate(capsys):
    def run(*arguments, status=0):
        assert run_command("evaluate", ["-j", "1", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        if "--json" in arguments:
            return [json.loads(line) for line in printed.out.splitlines()]
        return printed

    return run


def test_every_method_faces_the_left_out_collection(table, evaluate):
    results = evaluate(table, "--leave-out", "west", "--dimensions", "2", "--json")
    assert [each["method"] for each in results] == [
        "default", "gp-euclidean", "gp-likelihood", "sst-likelihood", "sst-kl", "mfcc-svm",
    ]  # fmt: skip
    for result in results:
        assert (result["test"], result["sounds"], result["within_collection"]) == (
            "west",
            12,
            False,
        )
        assert result["balanced_accuracy"] > 0.8, result["method"]


def test_the_test_collection_is_really_unheard(table, evaluate):
    # With two labels swapped in one collection, only a method that had heard it could be right.
    swapped = table.with_name("swapped.csv")
    rows = [line.split(",") for line in table.read_text().splitlines()]
    for row in rows:
        if row[3] == "west":
            row[1] = {"flute": "trumpet", "trumpet": "flute"}.get(row[1], row[1])
    swapped.write_text("\n".join(map(",".join, rows)))
    east, west, mean = evaluate(swapped, "--method", "sst-kl", "--dimensions", "2", "--json")
    assert east["recall"] == west["recall"] == {"flute": 0, "clarinet": 1, "trumpet": 0}
    assert mean["confusion"]["flute"] == {"trumpet": 8}


def test_silence_is_wrong_new_instruments_unscored_and_bad_files_skipped(table, evaluate, tmp_path):
    write_wav(tmp_path / "silent.wav", silence(0.5))
    write_note(tmp_path / "kazoo.wav", "kazoo", 60)
    (tmp_path / "broken.wav").write_text("not audio")
    more = tmp_path / "more.csv"
    more.write_text(
        "path,instrument,collection\nsilent.wav,flute,west\nkazoo.wav,kazoo,west\n"
        "broken.wav,flute,west"
    )
    arguments = (table, more, "--leave-out", "west", "--method", "sst-kl", "--dimensions", "2")
    (result,) = evaluate(*arguments, "--json", status=1)
    assert (result["sounds"], result["unscored"]) == (13, 1)
    assert result["confusion"]["flute"] == {"flute": 4, "no verdict": 1}
    assert "broken.wav: not an audio file" in evaluate(*arguments, status=1).err


def test_k_fold_is_flagged_in_text_and_csv(table, evaluate):
    arguments = (table, "--folds", "2", "--method", "gp-euclidean")
    text = evaluate(*arguments, "--confusion").out
    assert "| 2-fold | gp-euclidean * |    24 |" in text
    assert "* Within-collection" in text and "| 1 flute" in text
    rows = list(csv.DictReader(io.StringIO(evaluate(*arguments, "--csv").out)))
    assert {row["within_collection"] for row in rows} == {"True"}
    assert sum(int(row["value"]) for row in rows if row["measure"] == "confusion") == 24


def test_the_shipped_network_is_flagged_on_a_collection_that_it_heard(table, evaluate, tmp_path):
    heard = table.with_name("heard.csv")
    heard.write_text(table.read_text().replace(",west", ",iowa"))
    arguments = (heard, "--leave-out", "iowa", "--method", "default", "sst-kl", "--json")
    assert [each["within_collection"] for each in evaluate(*arguments)] == [True, False]

    part = load_model().parts["recogniser"]
    np.savez(tmp_path / "without-iowa.npz", **{**part, "collections": np.array(["east"])})
    assert not evaluate(*arguments, "--networks", tmp_path)[0]["within_collection"]
    shutil.move(tmp_path / "without-iowa.npz", tmp_path / "without-east.npz")
    assert "without-iowa.npz" in evaluate(heard, "--networks", tmp_path, status=1).err


def test_a_finished_model_on_degraded_audio(table, evaluate, tmp_path, capsys):
    east = table.with_name("east.csv")
    east.write_text("\n".join(row for row in table.read_text().splitlines() if "west" not in row))
    assert run_command("train", [str(east), "-j", "1", "-o", str(tmp_path / "m.timbre")]) == 0
    capsys.readouterr()
    results = evaluate(
        table,
        "--model",
        tmp_path / "m.timbre",
        "--method",
        "sst-kl",
        "--degrade",
        "noise",
        "--json",
    )
    flags = [(each["test"], each["condition"], each["within_collection"]) for each in results]
    assert flags[:4] == [
        ("east", "clean", True), ("east", "noise", True),
        ("west", "clean", False), ("west", "noise", False),
    ]  # fmt: skip
    assert results[2]["reliability"] != results[3]["reliability"]


def test_chart_studies(table, evaluate):
    charts = evaluate(table, "--leave-out", "west", "--study", "representations", "--json")
    assert [len(chart["series"]) for chart in charts] == [4, 4, 4]
    # A spectral shape has one dimension fewer than there are partials.
    assert charts[0]["series"]["Partial indexing"][-2:] == [pytest.approx(100), None]


def test_the_mixtures_study_gives_its_charts_and_reports_bad_files(table, evaluate, monkeypatch):
    for name in ("accuracy_by_polyphony", "accuracy_by_noise"):
        monkeypatch.setattr(studies, name, partial(getattr(studies, name), mixtures=2))
    broken = table.with_name("broken.csv")
    broken.write_text("path,instrument,collection\nlabels.csv,flute,west")
    options = ("--study", "mixtures", "--leave-out", "west", "--instruments", "Flûte,trumpet")
    fisher, polyphony, noise = evaluate(table, broken, *options, "--json", status=1)
    assert (len(fisher["series"]), polyphony["x"]) == (7, [1, 2, 3, 4, 5, 6])
    assert "tested on 8 notes of 2; west left out" in noise["protocol"]
    assert polyphony["series"]["MUDC"][0] == 100


@pytest.mark.parametrize(
    "arguments",
    [
        "--folds 1", "--most 0", "--folds 3 --leave-out west", "--model m --networks n",
        "--split none --study dimensions", "--study mixtures --degrade mp3",
    ],
)  # fmt: skip
def test_wrong_usage(table, arguments):
    with pytest.raises(SystemExit, match="2"):
        run_command("evaluate", [str(table), *arguments.split()])
