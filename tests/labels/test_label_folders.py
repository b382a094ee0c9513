from pathlib import Path

import pytest

from engine.core.errors import TableError
from engine.labels.conventions import labels_from_name
from engine.labels.reading import read_labels

NAMES = {
    "BbClar.ff.D3B3.aiff": ("clarinet", "", None, (50, 59), "iowa"),
    "AltoSax.NoVib.pp.Db4.stereo.aif": ("saxophone", "alto", 61, None, "iowa"),
    "Bass.pizz.mf.sulE.E1B1.mono.aif": ("contrabass", "", None, (28, 35), "iowa"),
    "Piano.ff.A0.aiff": ("piano", "", 21, None, "iowa"),
    "english-horn_As3_025_piano_normal.mp3": ("english horn", "", 58, None, "philharmonia"),
    "violin_A4_phrase_forte_arco-legato.mp3": ("violin", "", None, None, "philharmonia"),
    "bass-drum__1_forte_struck-singly.mp3": ("bass drum", "", None, None, "philharmonia"),
    "TpC-ord-F#4-mf-N-T12u.wav": ("trumpet", "", 66, None, "tinysol"),
    "Cb-ord-E1-pp-4c-N.wav": ("contrabass", "", 28, None, "tinysol"),
    "guitar_acoustic_010-064-100.wav": ("guitar", "", 64, None, "nsynth"),
    "synth_lead_synthetic_001-036-025.wav": ("synthetic synth lead", "", 36, None, "nsynth"),
    "Bass Clarinet C3.wav": ("bass clarinet", "", None, None, ""),
    "acc 7.wav": ("", "", None, None, ""),
}

LAYOUTS = {
    "a subfolder each": {"Oboe/a.wav": "oboe", "My Erhu/soft/a.wav": "my erhu"},
    "aliases": {"French_Horn/a.wav": "horn", "Violins/a.wav": "violin"},
    "families": {"Brass/Bass_Tuba/ordinario/a.wav": "tuba", "Winds/Sax_Alto/a.wav": "saxophone"},
    "families as classes": {"brass/a.wav": "brass", "strings/plucked/a.wav": "strings"},
    "a wrapper": {"export/erhu/a.wav": "erhu", "export/dizi/a.wav": "dizi"},
    "dynamics": {"erhu/piano/a.wav": "erhu", "erhu/forte/a.wav": "erhu", "oud/a.wav": "oud"},
    "folders beat names": {"dark/Oboe.ff.C4.aif": "dark", "bright/Oboe.ff.C5.aif": "bright"},
    "names alone": {
        "Ob-ord-C4-ff-N-N.wav": "oboe",
        "audio/flute_acoustic_000-060-050.wav": "flute",
    },
    "unlabelled": {"a.wav": "", "b.wav": ""},
}


def read_layout(root, names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    return {s.path.relative_to(root).as_posix(): s for s in read_labels(root).sounds}


@pytest.mark.parametrize("name", NAMES)
def test_the_names_of_known_collections_are_understood(name):
    s = labels_from_name(Path(name))
    assert (s.instrument, s.variant, s.midi, s.midi_range, s.collection) == NAMES[name]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_folder_layouts(layout, tmp_path):
    sounds = read_layout(tmp_path, LAYOUTS[layout])
    assert {name: sound.instrument for name, sound in sounds.items()} == LAYOUTS[layout]


def test_a_folder_of_instrument_folders_is_a_collection(tmp_path):
    names = [f"{place}/{name}/a.wav" for place in ("hall", "home") for name in ("oboe", "tuba")]
    sounds = read_layout(tmp_path, names).values()
    assert [f"{sound.collection}/{sound.instrument}/a.wav" for sound in sounds] == names


def test_a_folder_named_after_an_instrument_labels_its_own_files(tmp_path):
    assert read_layout(tmp_path / "Cello", ["a.wav"])["a.wav"].instrument == "cello"


def test_a_folder_without_audio_is_refused(tmp_path):
    with pytest.raises(TableError, match="no audio files"):
        read_labels(tmp_path)
