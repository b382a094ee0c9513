"""An evaluation's results as JSON objects and as CSV rows. Shares run from 0 to 1."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from engine.evaluation.metrics import Curves
from engine.evaluation.recognition import Trial

COLUMNS = (
    "study", "test", "condition", "method", "within_collection", "measure", "x", "verdict", "value",
)  # fmt: skip
RECOGNITION = "recognition"

_DIGITS = 4


def trial_record(trial: Trial, protocol: str) -> dict[str, Any]:
    """Everything measured about one method on one test."""
    predictions = trial.predictions
    confusion = predictions.confusion()
    return {
        "study": RECOGNITION,
        "test": trial.test,
        "condition": trial.condition,
        "method": trial.method,
        "within_collection": trial.within_collection,
        "sounds": len(predictions),
        "unscored": predictions.unscored,
        **{name: _number(value) for name, value in trial.scores().items()},
        "recall": {name: _number(share) for name, share in predictions.recalls().items()},
        "reliability": [
            {key: _number(value) for key, value in asdict(each).items()}
            for each in predictions.calibration().bins
        ],
        "confusion": {
            truth: {guess: n for guess, n in zip(confusion.guesses, row, strict=True) if n}
            for truth, row in zip(confusion.truths, confusion.counts.tolist(), strict=True)
        },
        "protocol": protocol,
    }


def trial_rows(trial: Trial) -> Iterator[list[object]]:
    """`trial_record` under `COLUMNS`, one figure to a row."""
    record = trial_record(trial, "")
    head = [record[column] for column in COLUMNS[:5]]
    for measure in ("sounds", "unscored", *trial.scores()):
        yield [*head, measure, "", "", record[measure]]
    for name, share in record["recall"].items():
        yield [*head, "recall", name, "", share]
    for each in record["reliability"]:
        yield [*head, "reliability", each["confidence"], "", each["accuracy"]]
    for truth, counts in record["confusion"].items():
        for guess, count in counts.items():
            yield [*head, "confusion", truth, guess, count]


def curves_record(study: str, curves: Curves) -> dict[str, Any]:
    """One chart. Its values are in the unit that `y_label` gives."""
    series = {name: [*map(_number, values)] for name, values in curves.series.items()}
    return {"study": study, **asdict(curves), "x": list(curves.x), "series": series}


def curves_rows(study: str, curves: Curves) -> Iterator[list[object]]:
    """`curves_record` under `COLUMNS`, one point to a row."""
    measure = f"{curves.y_label} against {curves.x_label}"
    within = "within-collection" in curves.protocol
    for name, values in curves.series.items():
        for x, value in zip(curves.x, values, strict=True):
            yield [study, curves.title, "", name, within, measure, x, "", _number(value)]


def _number(value: float | None) -> float | None:
    """JSON has no NaN."""
    if value is None or math.isnan(value):
        return None
    return value if isinstance(value, int) else round(float(value), _DIGITS)
