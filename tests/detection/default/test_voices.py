"""Decoding and naming, on made-up judgements."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.arrays import log_softmax
from engine.detection.default.evidence import Voice
from engine.detection.default.naming import fill_line_up, name_freely
from engine.detection.default.network import Hearing
from engine.detection.default.roll import PianoRoll
from engine.detection.default.voices import best_choices, find_voices

NAMES = ("flute", "violin", "viola", "piano", "electric bass")
PLAYS_CHORDS = np.array([name == "piano" for name in NAMES])


def roll_of(onsets_s, midi=60):
    onsets_s = np.array(onsets_s, float)
    return PianoRoll(onsets_s, onsets_s + 1, np.full(len(onsets_s), midi), np.ones(len(onsets_s)))


def voice(notes, **odds):
    view = np.log([odds.get(name.split()[-1], 0.002) for name in NAMES])
    return Voice(np.array(notes), 8.0, np.array([view, view]) / 1.58)


def named(roll, *voices):
    chances = name_freely(roll, voices, np.ones(len(NAMES), bool), PLAYS_CHORDS)
    return [NAMES[index] for index in chances.argmax(axis=1)]


@given(st.integers(0, 1000))
def test_a_wide_beam_finds_the_best_choices(seed):
    random = np.random.default_rng(seed)
    fits, pairs = random.normal(size=(5, 3)), np.tril(random.normal(size=(5, 5)), -1)
    pairs *= random.random((5, 5)) < 0.6

    def total(choices):
        return fits[range(5), choices].sum() + pairs[np.equal.outer(choices, choices)].sum()

    best = max(map(total, map(np.array, itertools.product(range(3), repeat=5))))
    assert total(best_choices(fits, pairs, beam=100)) == pytest.approx(best)


def test_a_note_that_resembles_a_busy_voice_goes_to_the_free_one():
    roll, player = roll_of(np.repeat(range(8), 2)), np.tile([0, 1], 8)
    odds = np.where(np.equal.outer(player, player), 3.0, -3.0)
    odds[7] = odds[:, 7] = np.where(player == 0, 1.0, 0.0)
    odds[6, 7] = odds[7, 6] = -5
    found = find_voices(roll, Hearing(odds[:, :0], np.ones(16), odds))
    assert np.array_equal(found == found[0], player == 0)


def test_a_doubtful_voice_joins_an_instrument_that_is_free_but_not_one_that_is_busy():
    doubtful = {"violin": 0.42, "viola": 0.5}
    in_turn, together = roll_of(range(8)), roll_of(np.repeat(range(4), 2))
    first, second = voice(range(4), violin=0.9), voice(range(4, 8), **doubtful)
    assert named(in_turn, first, second) == ["violin", "violin"]
    first, second = voice(range(0, 8, 2), violin=0.9), voice(range(1, 8, 2), **doubtful)
    assert named(together, first, second) == ["violin", "viola"]


def test_a_piano_keeps_its_left_hand():
    right, left = voice(range(0, 8, 2), piano=0.9), voice(range(1, 8, 2), piano=0.4, bass=0.55)
    assert named(roll_of(np.repeat(range(4), 2)), right, left) == ["piano", "piano"]


def test_a_given_line_up_gives_each_of_two_like_voices_a_player():
    voices = [voice([0], violin=0.7, viola=0.3), voice([1], violin=0.9, viola=0.1)]
    assert fill_line_up(voices, np.full((2, 2), -4.0), np.array([1, 2])).tolist() == [1, 0]


def test_a_users_own_instrument_keeps_what_the_recogniser_gives_it():
    views = np.array([[-0.1, -3, np.nan], np.log([0.1, 0.2, 0.7])])
    chances = np.exp(Voice(np.array([0]), 8.0, views).evidence())
    assert chances[2] == pytest.approx(0.7) and chances[0] > chances[1]
    assert log_softmax(np.log(chances)) == pytest.approx(np.log(chances))
