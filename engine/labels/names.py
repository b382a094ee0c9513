"""The many spellings of instruments and pitches."""

import math
import re
import unicodedata

from engine.core.instruments import CATALOGUE
from engine.core.tuning import hz_to_midi, nearest_note

# Abbreviations that could mean two things ("bass", "alto", "cor") are left alone.
_SPELLINGS = {
    "violin": "vn, vln, violino, violon, violine, geige, fiddle",
    "viola": "va, vla, bratsche",
    "cello": "vc, vlc, violoncello, violoncelle, violonchelo, celli",
    "contrabass": "cb, double bass, upright bass, string bass, kontrabass, contrebasse, "
    "contrabbasso, contrabajo",
    "piccolo": "picc, ottavino, piccolo flute",
    "flute": "fl, flauto, flauta, flöte, querflöte, concert flute",
    "oboe": "ob, hautbois",
    "english horn": "cor anglais, englischhorn, corno inglese",
    "clarinet": "cl, clar, clarinette, klarinette, clarinetto, clarinete, bb clar, bb clarinet, "
    "clarinet bb, clarinet in bb, b flat clarinet, cl bb",
    "clarinet/e-flat": "eb clar, eb clarinet, clarinet eb, clarinet in eb, e flat clarinet, cl eb",
    "bass clarinet": "bcl, bcl bb, bass clar, bassklarinette, clarinette basse",
    "bassoon": "bn, bsn, basson, fagott, fagotto, fagot",
    "contrabassoon": "cbn, double bassoon, kontrafagott, contrebasson",
    "saxophone": "sax, saxophon, saxofon, sassofono",
    "saxophone/soprano": "soprano saxophone, soprano sax, sop sax, sax soprano, saxophone soprano",
    "saxophone/alto": "alto saxophone, alto sax, asax, sax alto, saxophone alto",
    "saxophone/tenor": "tenor saxophone, tenor sax, sax tenor, saxophone tenor",
    "saxophone/baritone": "baritone saxophone, baritone sax, bari sax, sax baritone, "
    "saxophone baritone",
    "trumpet": "tpt, tpc, trompette, trompete, trompeta, tromba, trumpet c, trumpet in c, "
    "bb trumpet, trumpet in bb",
    "horn": "hn, french horn, horn in f, corno, waldhorn",
    "trombone": "tbn, posaune, trombon, tenor trombone",
    "trombone/bass": "bass trombone",
    "tuba": "tba, btb, bass tuba",
    "guitar": "gtr, acoustic guitar, classical guitar, gitarre, guitare, guitarra, chitarra",
    "electric guitar": "e guitar, e gitarre, guitar electric",
    "electric bass": "bass guitar, e bass, electric bass guitar",
    "harp": "hp, harfe, harpe, arpa",
    "mandolin": "mandoline, mandolino",
    "piano": "pno, pianoforte, grand piano, klavier",
    "vibraphone": "vibes, vibraphon",
    "tubular bells": "orchestral chimes",
    "accordion": "acc, accordéon, akkordeon, fisarmonica",
    "harmonica": "mouth organ, mundharmonika",
    "voice": "vocal, singer, singing",
    "voice/female": "female singer, female voice",
    "voice/male": "male singer, male voice",
}
_NOTE = re.compile(r"([A-G])\s*(#|♯|s|b|♭|-?sharp|-?flat|♮|)\s*(-1|[0-9])", re.IGNORECASE)
_NUMBER = re.compile(r"\+?([0-9]{1,5}(?:[.,][0-9]*)?(?:e\+?0*[0-9])?)\s*(hz)?", re.IGNORECASE)
_SEMITONES = {"c": 0, "d": 2, "e": 4, "f": 5, "g": 7, "a": 9, "b": 11}
_ACCIDENTALS = {"#": 1, "♯": 1, "s": 1, "sharp": 1, "b": -1, "♭": -1, "flat": -1}


def spelling_key(text: str) -> str:
    """Letters and digits only, without case or accents: "Cor_Anglais" gives "coranglais"."""
    plain = unicodedata.normalize("NFKD", text.replace("♭", "b")).casefold()
    return "".join(filter(str.isalnum, plain))


_KNOWN = {spelling_key(name): (name, "") for name in CATALOGUE} | {
    spelling_key(spelling): (name.partition("/")[0], name.partition("/")[2])
    for name, spellings in _SPELLINGS.items()
    for spelling in spellings.split(",")
}


def known_instrument(text: str) -> tuple[str, str] | None:
    """(instrument, variant) if `text` spells a catalogued instrument, in the singular or plural."""
    key = spelling_key(text)
    return _KNOWN.get(key) or (_KNOWN.get(key.removesuffix("s")) if len(key) > 4 else None)


def instrument_name(text: str) -> tuple[str, str]:
    """(instrument, variant) for any label. A user's own names are only tidied and lower-cased."""
    return known_instrument(text) or (tidy(text).lower(), "")


def tidy(text: str) -> str:
    """One spelling for text that looks the same: composed accents and single spaces."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def parse_pitch(text: str) -> int | None:
    """The MIDI number of "C4", "Db4", "C#4", "Cs4", "60" or "440 Hz" (C4 = 60), else None."""
    text = unicodedata.normalize("NFKC", text).strip()
    if note := _NOTE.fullmatch(text):
        letter, accidental, octave = note.groups()
        shift = _ACCIDENTALS.get(accidental.lower().lstrip("-"), 0)
        value = float(12 * (int(octave) + 1) + _SEMITONES[letter.lower()] + shift)
    elif number := _NUMBER.fullmatch(text):
        value = float(number[1].replace(",", "."))
        if number[2]:
            value = nearest_note(float(hz_to_midi(value))) if value else math.inf
    else:
        return None
    return round(value) if 0 <= value <= 127 else None
