"""Guesses the General MIDI program of a name that a user gave to an instrument."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache

# By program, counted from 0: the names that the catalogue of instruments lacks. Where General MIDI
# has no such instrument, its nearest relative stands in.
_NAMES = {
    0: "grand piano, pianoforte, fortepiano", 1: "bright piano, bright acoustic piano",
    2: "electric grand, electric grand piano", 3: "honky tonk, honky tonk piano",
    4: "electric piano, e piano, rhodes, rhodes piano, wurlitzer", 5: "electric piano 2, fm piano",
    6: "harpsichord, cembalo, clavecin, spinet, virginal", 7: "clavinet, clavi, clavichord",
    8: "celesta, celeste", 9: "glockenspiel, glock, orchestra bells", 10: "music box", 11: "vibes",
    12: "marimba", 13: "xylophone, balafon", 14: "chimes, bell, carillon",
    15: "dulcimer, cimbalom, santur, santoor, yangqin",
    16: "drawbar organ, hammond, hammond organ, electric organ", 17: "percussive organ",
    18: "rock organ", 19: "organ, church organ, pipe organ",
    20: "reed organ, harmonium, pump organ", 21: "accordeon, concertina, melodeon",
    22: "mouth organ, blues harp, melodica", 23: "tango accordion, bandoneon",
    24: "nylon guitar, classical guitar, ukulele, ukelele, uke, lute, oud",
    25: "steel guitar, steel string guitar, acoustic guitar steel, bouzouki",
    26: "jazz guitar, electric guitar jazz", 27: "e guitar, clean guitar",
    28: "muted guitar, electric guitar muted", 29: "overdriven guitar, overdrive guitar",
    30: "distortion guitar, distorted guitar", 31: "guitar harmonics", 32: "acoustic bass",
    33: "bass, bass guitar, e bass, electric bass guitar", 34: "picked bass, electric bass pick",
    35: "fretless bass", 36: "slap bass", 37: "slap bass 2", 38: "synth bass, bass synth, sub bass",
    39: "synth bass 2", 42: "violoncello, viol, viola da gamba",
    43: "double bass, upright bass, string bass", 44: "tremolo strings",
    45: "pizzicato strings, pizzicato", 46: "lyre", 47: "timpani, tympani, kettle drum",
    48: "strings, string ensemble", 49: "string ensemble 2", 50: "synth strings",
    51: "synth strings 2", 52: "vocal, singer, singing, choir, chorus", 53: "voice oohs, humming",
    54: "synth voice, synth choir", 55: "orchestra hit", 56: "cornet, bugle, flugelhorn",
    57: "sackbut", 58: "sousaphone, euphonium", 59: "muted trumpet", 60: "french horn",
    61: "brass, brass section", 62: "synth brass", 63: "synth brass 2", 64: "soprano sax",
    65: "alto sax", 66: "tenor sax", 67: "baritone sax, bari sax, bass sax", 69: "cor anglais",
    70: "fagott", 71: "basset horn", 72: "fife", 73: "bansuri, dizi", 74: "recorder, block flute",
    75: "pan flute, pan pipe", 76: "blown bottle, bottle", 77: "shakuhachi",
    78: "whistle, whistling, tin whistle, penny whistle", 79: "ocarina",
    80: "square, square lead, square wave",
    81: "synthesizer, saw, sawtooth, saw lead, synth lead, lead synth", 82: "calliope", 83: "chiff",
    84: "charang", 85: "voice lead", 86: "fifths", 87: "bass lead", 88: "new age",
    89: "pad, warm pad, synth pad", 90: "polysynth", 91: "choir pad",
    92: "bowed pad, glass harmonica", 93: "metallic pad", 94: "halo", 95: "sweep", 96: "rain",
    97: "soundtrack", 98: "crystal", 99: "atmosphere", 100: "brightness", 101: "goblins",
    102: "echoes", 103: "sci fi", 104: "sitar", 106: "shamisen", 107: "koto, guzheng, zither",
    108: "kalimba, mbira, thumb piano", 109: "bagpipes, uilleann pipes, highland pipes",
    110: "fiddle, erhu", 111: "shanai, shehnai, suona, shawm", 112: "tinkle bell",
    113: "agogo, agogo bell, cowbell", 114: "steel drum, steel pan, handpan", 115: "woodblock",
    116: "taiko", 117: "melodic tom, tom", 118: "synth drum", 119: "reverse cymbal",
    120: "guitar fret noise", 121: "breath noise", 122: "seashore", 123: "bird, bird tweet",
    124: "telephone", 125: "helicopter", 126: "applause", 127: "gunshot",
}  # fmt: skip
_SHORT_FORMS = {"saxophone": "sax", "synthesizer": "synth", "synthesiser": "synth"}


def _words(name: str) -> list[str]:
    """In lower case, and without accents, punctuation or plural endings."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    words = (re.sub("(?<=..[^s])s$", "", word) for word in re.findall(r"[a-z]+|\d+", plain))
    return [_SHORT_FORMS.get(word, word) for word in words]


@cache
def _programs() -> dict[str, int]:
    return {_key(name): program for program, names in _NAMES.items() for name in names.split(",")}


def _key(name: str) -> str:
    return "".join(_words(name))


def find_program(instrument: str, catalogued: Mapping[str, int | None]) -> int | None:
    """The program of a known name within `instrument`, however it is spaced; else None.

    The name of the most words wins ("bass guitar"), and then the last ("piccolo trumpet").
    `catalogued` gives the programs of further names.
    """
    programs = _programs() | {_key(name): program for name, program in catalogued.items()}
    words = _words(instrument)
    for length in range(len(words), 0, -1):
        for start in reversed(range(len(words) - length + 1)):
            if (name := "".join(words[start : start + length])) in programs:
                return programs[name]
    return None
