import unicodedata

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.core.errors import TableError
from engine.core.instruments import CATALOGUE
from engine.labels.names import parse_pitch
from engine.labels.reading import read_labels

CLEAN = (
    "path,instrument,pitch,collection\n"
    "oboe/take 1.wav,oboe,60,home\n"
    "flûte/é.wav,flute,61,home\n"
    "sax/b.wav,alto sax,,hall\n"
)
EXPECTED = [
    ("oboe/take 1.wav", "oboe", "", 60, "home"),
    ("flûte/é.wav", "flute", "", 61, "home"),
    ("sax/b.wav", "saxophone", "alto", None, "hall"),
]


@pytest.fixture
def read(tmp_path):
    for name, *_ in EXPECTED:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()

    def read(content):
        table = tmp_path / "labels.csv"
        table.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_labels(table)

    return read


ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
VARIANTS = {
    **{name: CLEAN.encode(name) for name in ENCODINGS},
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace("60", "60,0"),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " ,\u00a0"),
    "headings": CLEAN.replace("path,instrument,pitch", " File Name,INSTRUMENT ,MIDI note"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "title": "My instruments, by path,,\n\n" + CLEAN,
    "comment": CLEAN + "# more to come\n",
    "repeated header": CLEAN.replace("sax/", "path,instrument,pitch,collection\nsax/"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "windows": CLEAN.replace("/", "\\").replace("\n", "\r\n"),
    "another machine": CLEAN.replace("oboe/", "C:\\Users\\me\\Sounds\\oboe\\"),
    "case": CLEAN.upper(),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "note names": CLEAN.replace("60", "C4").replace("61", "Db4").replace(",,", ",N/A,"),
    "aliases": CLEAN.replace(",oboe", ",Hautbois").replace(",flute", ",Flûte"),
    "quoted": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_reads_the_same_however_it_was_saved(variant, read, tmp_path):
    labels = read(VARIANTS[variant])
    for sound, (name, *_) in zip(labels.sounds, EXPECTED, strict=True):
        assert sound.path.samefile(tmp_path / name)
    found = [(s.instrument, s.variant, s.midi, s.collection) for s in labels.sounds]
    assert found == [row[1:] for row in EXPECTED]
    assert (labels.skipped, labels.warnings) == ((), ())


def test_a_code_page_is_settled_by_the_files_that_exist(read, tmp_path):
    (tmp_path / "гусли.wav").touch()
    labels = read("path;instrument\nгусли.wav;Гусли\n".encode("cp1251"))
    assert (labels.instruments, labels.warnings) == (("гусли",), ())


def test_a_code_page_that_nothing_settles_is_not_guessed_silently(read):
    labels = read("path,instrument\nsax/b.wav,Vielle à roue\n".encode("cp1252"))
    assert labels.instruments == ("vielle à roue",)
    assert "read as cp1252" in labels.warnings[0]


def test_one_stray_byte_does_not_garble_a_utf8_table(read):
    labels = read(CLEAN.replace("home", "é").encode().replace(b"hall", b"h\xe4ll"))
    assert [sound.collection for sound in labels.sounds] == ["é", "é", "häll"]
    assert "line 4" in labels.warnings[0]


def test_bad_rows_are_listed_by_line_and_the_rest_is_kept(read, tmp_path):
    (tmp_path / "x.wav").touch()
    rows = "gone.wav,oboe\nx.wav,\nsax/b.wav,tuba\nx.wav,a,60,b,c\n,oboe\nx.wav,Erhu,high\n"
    labels = read(CLEAN + rows)
    assert [skip.reason.split(": ")[:2] for skip in labels.skipped] == [
        ["line 5", "no such file"],
        ["line 6", "no instrument"],
        ["line 7", "already listed, as saxophone"],
        ["line 8", "more cells than headings"],
        ["line 9", "no path"],
    ]
    assert (labels.sounds[-1].instrument, labels.sounds[-1].midi) == ("erhu", None)
    assert 'line 10: "high" is not a pitch' in labels.warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("path,instrument\n", "no rows"),
        ("path;kind\nsax/b.wav;x\n", 'no "instrument" column; the header has: path, kind'),
        ("sax/b.wav,oboe\n", "no header"),
        ("path,instrument\ngone.wav,oboe\n", "line 2: no such file"),
        (CLEAN.replace(",oboe", ',"oboe'), "line 2: a quotation mark is not closed"),
        (b"PK\x03\x04....", "save the table as CSV"),
    ],
)
def test_an_unusable_table_gets_its_cause(content, cause, read):
    with pytest.raises(TableError, match=f"labels.csv: .*{cause}"):
        read(content)


@settings(max_examples=300)
@given(
    variant=st.sampled_from(list(VARIANTS)),
    edits=st.lists(
        st.tuples(
            st.integers(0, 200),
            st.binary(max_size=3) | st.text('",;\n\r\\/.~\0', max_size=3).map(str.encode),
        ),
        max_size=4,
    ),
)
def test_a_damaged_table_gives_existing_files_or_a_cause(read, variant, edits):
    content = VARIANTS[variant]
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    for position, replacement in edits:
        data[position : position + 1] = replacement
    try:
        labels = read(bytes(data))
    except TableError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert all(sound.path.is_file() and sound.instrument for sound in labels.sounds)


@pytest.mark.parametrize(
    ("text", "midi"),
    [("C4", 60), ("c#4", 61), ("D♭4", 61), ("As0", 22), ("bb3", 58), ("B3", 59), ("Cb4", 59),
     ("60.0", 60), ("440 Hz", 69), ("440", None), ("0 Hz", None), ("C", None), ("-3", None)],
)  # fmt: skip
def test_pitches(text, midi):
    assert parse_pitch(text) == midi


def test_the_shared_tables_read_as_they_are(shared):
    notes = read_labels(shared / "data/notes.csv")
    playing = read_labels(shared / "data/performances.csv")
    assert (len(notes.sounds), len(playing.sounds)) == (2074, 125)
    both = notes + playing
    assert (both.skipped, both.warnings) == ((), ())
    assert set(both.instruments) <= set(CATALOGUE)
    assert all(sound.midi and sound.collection and sound.source for sound in notes.sounds)
    assert any(sound.trimmed for sound in notes.sounds)
    assert any(sound.extra["piece"] == "chorale" for sound in playing.sounds)


def test_a_root_holds_the_files_of_a_table_kept_elsewhere(shared, tmp_path):
    sample = tmp_path / "data/strings/banjo/banjo_A3_very-long_forte_normal.mp3"
    sample.parent.mkdir(parents=True)
    sample.touch()
    labels = read_labels(shared / "data/philharmonia.csv", root=tmp_path)
    assert [(s.path, s.instrument, s.midi) for s in labels.sounds] == [(sample, "banjo", 57)]
    assert len(labels.skipped) == 11_223
