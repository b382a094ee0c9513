from collections import Counter
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.core.errors import TableError
from engine.evaluation.plan import BY_COLLECTION, K_FOLD, Plan, design_evaluation
from engine.labels.types import LabelledSound


def sounds_of(**collections):
    return [
        LabelledSound(Path(f"{collection}/{name}/{take}"), name, collection=collection)
        for collection, names in collections.items()
        for name in names.split()
        for take in range(10)
    ]


SOUNDS = sounds_of(east="oboe horn", west="oboe horn harp", island="banjo")


@given(folds=st.integers(2, 10), seed=st.integers(0, 99))
def test_k_fold_tests_every_file_once_and_never_trains_on_it(folds, seed):
    design = design_evaluation(SOUNDS + SOUNDS[:5], Plan(split=K_FOLD, folds=folds, seed=seed))
    assert Counter(sound for fold in design.folds for sound in fold.test) == Counter(SOUNDS)
    for fold in design.folds:
        assert set(fold.train) == set(SOUNDS) - set(fold.test)
        assert len({sound.instrument for sound in fold.test}) == 4
    assert "within-collection" in design.protocol


def test_collections_are_left_out_where_possible():
    design = design_evaluation(SOUNDS, Plan())
    assert [fold.name for fold in design.folds] == ["east", "west"]
    for fold in design.folds:
        assert {sound.collection for sound in fold.test} == {fold.name}
        assert fold.name not in {sound.collection for sound in fold.train}
    assert design_evaluation(sounds_of(east="oboe horn"), Plan()).split == K_FOLD


def test_the_cap_is_seeded_and_blind_to_the_rest_of_the_set():
    def east(sounds, **options):
        design = design_evaluation(sounds, Plan(**options))
        return {sound for sound in design.sounds if sound.collection == "east"}

    assert Counter(sound.instrument for sound in east(SOUNDS, most=3)) == {"oboe": 3, "horn": 3}
    assert east(SOUNDS, most=3) == east(SOUNDS[:20], most=3) != east(SOUNDS, most=3, seed=1)


@pytest.mark.parametrize(
    ("sounds", "plan", "cause"),
    [
        (SOUNDS, Plan(leave_out=("north",)), "no collection called 'north'"),
        (SOUNDS, Plan(leave_out=("island",)), "too few of its instruments"),
        (SOUNDS, Plan(instruments=("oboe",)), "at least two instruments"),
        (SOUNDS[:20], Plan(split=BY_COLLECTION), "collection column"),
        (SOUNDS[:20], Plan(most=1), "two files"),
        ([LabelledSound(Path("a"), "")], Plan(), "no sound has an instrument label"),
    ],
)
def test_an_impossible_plan_names_its_cause(sounds, plan, cause):
    with pytest.raises(TableError, match=cause):
        design_evaluation(sounds, plan)
