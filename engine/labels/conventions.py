"""Reads labels from the file names of Iowa, Philharmonia, TinySOL and NSynth."""

import re
from dataclasses import replace
from pathlib import Path

from engine.labels.names import instrument_name, known_instrument, parse_pitch
from engine.labels.types import LabelledSound

_NOTE = r"[A-G][#bs]?[0-9]"
_DYNAMIC = r"p{1,3}|m[pf]|f{1,3}"
_IOWA = re.compile(
    rf"(?P<name>[A-Za-z]+)\.(?P<how>(?:\w+\.)*?(?P<dynamic>{_DYNAMIC})\.(?:\w+\.)*?)"
    rf"(?P<low>{_NOTE})-?(?P<high>{_NOTE})?(?:\.\w+)*"
)
_PHILHARMONIA = re.compile(
    rf"(?P<name>[a-z-]+)_(?P<note>{_NOTE})?_(?P<length>025|05|1|15|long|very-long|phrase)"
    r"_(?P<dynamic>[a-z-]+)_(?P<how>[a-z0-9-]*)"
)
_TINYSOL = re.compile(
    rf"(?P<name>[A-Za-z]+)(?:\+\w+)?-(?P<how>\w+)-(?P<note>{_NOTE})-(?P<dynamic>{_DYNAMIC})(?:-.*)?"
)
_NSYNTH = re.compile(
    r"(?P<family>[a-z_]+)_(?P<kind>acoustic|electronic|synthetic)_(?P<number>[0-9]{3})"
    r"-(?P<midi>[0-9]{3})-[0-9]{3}"
)
_DYNAMIC_WORDS = {
    "molto-pianissimo": "ppp", "pianissimo": "pp", "piano": "p", "mezzo-piano": "mp",
    "mezzo-forte": "mf", "forte": "f", "fortissimo": "ff",
}  # fmt: skip
# NSynth mostly names families; these few are one instrument.
_NSYNTH_INSTRUMENTS = {
    "acoustic flute": "flute", "acoustic guitar": "guitar", "acoustic vocal": "voice",
    "electronic bass": "electric bass", "electronic guitar": "electric guitar",
}  # fmt: skip
_MOVING_PITCH = re.compile("gliss|trill")


def labels_from_name(path: Path) -> LabelledSound:
    """What the file's name says; with no known convention, at most its instrument.

    Other names give no pitch, since sample libraries disagree on whether middle C is C3 or C4.
    """
    stem = path.stem
    if match := _IOWA.fullmatch(stem):
        name = "contrabass" if match["name"].lower() == "bass" else match["name"]
        sound = _sound(path, "iowa", name, match["dynamic"], match["how"])
        low, high = parse_pitch(match["low"]), parse_pitch(match["high"] or match["low"])
        if low is None or high is None or low == high:
            return replace(sound, midi=low)
        return replace(sound, midi_range=(min(low, high), max(low, high)))
    if match := _PHILHARMONIA.fullmatch(stem):
        dynamic = _DYNAMIC_WORDS.get(match["dynamic"], "")
        sound = _sound(path, "philharmonia", match["name"].replace("-", " "), dynamic, match["how"])
        is_one_note = match["length"] != "phrase" and not _MOVING_PITCH.search(match["how"])
        return replace(sound, midi=parse_pitch(match["note"] or "") if is_one_note else None)
    if match := _TINYSOL.fullmatch(stem):
        sound = _sound(path, "tinysol", match["name"], match["dynamic"], match["how"])
        return replace(sound, midi=parse_pitch(match["note"]))
    if match := _NSYNTH.fullmatch(stem):
        name = f"{match['kind']} {match['family'].replace('_', ' ')}"
        sound = _sound(path, "nsynth", _NSYNTH_INSTRUMENTS.get(name, name), "", "")
        source = f"{sound.source}-{match['number']}"
        return replace(sound, midi=parse_pitch(match["midi"]), source=source)
    return LabelledSound(path, *_leading_instrument(stem))


def _sound(path: Path, collection: str, name: str, dynamic: str, how: str) -> LabelledSound:
    instrument, variant = instrument_name(name)
    return LabelledSound(
        path,
        instrument,
        variant,
        collection=collection,
        source="-".join([collection, *variant.split(), *instrument.split()]),
        dynamic=dynamic,
        technique="pizzicato" if "pizz" in how.lower() else "",
    )


def _leading_instrument(stem: str) -> tuple[str, str]:
    """The longest run of first words that spells an instrument: "bass_clarinet_03"."""
    words = re.findall(r"[^\W\d_]+", stem)
    for count in (3, 2, 1):
        start = "".join(words[:count])
        # Two or three letters may be anything, outside a known convention.
        if len(start) > 3 and (known := known_instrument(start)):
            return known
    return "", ""
