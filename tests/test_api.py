import inspect
import re
from pathlib import Path

import pytest
import soundfile
from signals import silence, tone

import engine
from engine.audio.types import RATE_HZ

API_PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")


def test_the_documented_example_prints_what_it_says(tmp_path, monkeypatch, capsys):
    example = re.search(r"```python\n(.*?)```", API_PAGE, re.DOTALL).group(1)
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*  # (.*)", example)


@pytest.mark.parametrize(
    ("name", "positional", "options"),
    [
        ("classify", ["recording"], {"rate_hz", "model", "method"}),
        ("detect", ["recording"], {"rate_hz", "model", "method", "instruments"}),
        ("describe", ["recording"], {"rate_hz", "model"}),
        ("compare", ["recordings"], {"rate_hz"}),
        ("locate", ["recording"], {"rate_hz", "model"}),
        ("envelope_at", ["point", "freqs_hz"], {"f0_hz", "model"}),
        ("train", ["source"], {"preset"}),
        ("add_instrument", ["name", "recordings"], {"model"}),
        ("load_model", ["path"], set()),
        ("save_model", ["model", "path"], set()),
    ],
)
def test_released_signatures_are_kept(name, positional, options):
    parameters = inspect.signature(getattr(engine, name)).parameters
    assert list(parameters)[: len(positional)] == positional
    assert options <= set(parameters)


def test_every_public_name_exists_and_is_documented():
    for name in engine.__all__:
        assert getattr(engine, name).__name__ == name
        assert f"`{name}" in API_PAGE


def test_errors_name_the_file_and_the_cause(tmp_path):
    (tmp_path / "notes.wav").write_text("not sound")
    with pytest.raises(engine.TimbreError, match=r"notes\.wav: not an audio file"):
        engine.classify(tmp_path / "notes.wav")
    with pytest.raises(engine.TimbreError, match="rate_hz"):
        engine.detect(silence(1))


def test_detect_finds_both_notes_of_a_fifth():
    detection = engine.detect(tone(220, 1.5) + tone(331, 1.5), rate_hz=RATE_HZ)
    assert {note.span.midi for note in detection.notes} == {57, 64}


def test_an_added_instrument_is_named_and_skipped_files_are_reported(tmp_path):
    def buzz(f0_hz):
        return tone(f0_hz, levels_db=[-40, -40, -18, -40, -40, -18, -40, -40, -18])

    for f0_hz in (196, 220, 262, 294, 330):
        soundfile.write(tmp_path / f"{f0_hz}.wav", buzz(f0_hz), RATE_HZ)
    soundfile.write(tmp_path / "rest.wav", silence(1), RATE_HZ)
    with pytest.warns(UserWarning, match=r"rest\.wav"):
        model = engine.add_instrument("buzzer", tmp_path)
    assert engine.classify(buzz(247), rate_hz=RATE_HZ, model=model).instrument == "buzzer"
