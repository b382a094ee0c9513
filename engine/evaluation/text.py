"""An evaluation's results as aligned tables, which read as Markdown too."""

import math
from collections.abc import Sequence

from engine.evaluation.metrics import CONFIDENT, Curves
from engine.evaluation.recognition import CLEAN, Recognition, Trial

SCORE_TITLES = {
    "balanced_accuracy": "Balanced",
    "top3_accuracy": "Top 3",
    "family_accuracy": "Family",
    "confident_accuracy": "Right if sure",
    "confident_coverage": "Sure",
    "calibration_error": "ECE",
}
LEGEND = (
    "Balanced, top 3 and family are means over instruments. "
    f'"Sure" is the share of verdicts given {CONFIDENT} or more; ECE is the mean gap between '
    "confidence and accuracy."
)
WITHIN_COLLECTION = (
    "* Within-collection: this method has heard, or may have heard, recordings by the test's "
    "producer. Expect less on other recordings."
)


def table_lines(rows: Sequence[Sequence[str]], *, text_columns: int = 1) -> list[str]:
    """The first row is the header; columns after the `text_columns` are aligned right."""
    widths = [max(2, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * (width - 1) + ":-"[i < text_columns] for i, width in enumerate(widths)]
    lines = []
    for row in (rows[0], rule, *rows[1:]):
        cells = (
            cell.ljust(width) if index < text_columns else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def score_cells(trial: Trial) -> list[str]:
    """The trial's figures in percent, in the order of `SCORE_TITLES`."""
    scores = trial.scores()
    return ["-" if (share := scores[key]) is None else f"{100 * share:.1f}" for key in SCORE_TITLES]


def recognition_lines(recognition: Recognition) -> list[str]:
    """One row per test, condition and method."""
    rows = [["Test", "Method", "Files", *SCORE_TITLES.values()]]
    for trial in recognition.trials:
        method = trial.method + " *" * trial.within_collection
        count = sum(map(len, trial.parts))
        rows.append([test_name(trial), method, str(count), *score_cells(trial)])
    lines = [f"Recognition (%). {recognition.protocol}", "", *table_lines(rows, text_columns=2), ""]
    lines.append(LEGEND)
    if unscored := {t.test: t.parts[0].unscored for t in recognition.trials if len(t.parts) == 1}:
        counts = [f"{count} of {test}" for test, count in unscored.items() if count]
        if counts:
            lines.append(
                f"Files not scored, as training lacks their instrument: {', '.join(counts)}."
            )
    if any(trial.within_collection for trial in recognition.trials):
        lines.append(WITHIN_COLLECTION)
    return lines


def confusion_lines(trial: Trial) -> list[str]:
    """Columns are numbered, to keep thirty instruments within a terminal's width."""
    confusion = trial.predictions.confusion()
    rows = [["True \\ verdict", *(str(number + 1) for number in range(len(confusion.guesses)))]]
    for number, (truth, counts) in enumerate(zip(confusion.truths, confusion.counts, strict=True)):
        rows.append([f"{number + 1} {truth}", *(str(count or "") for count in counts)])
    others = [f"{i + 1} {name}" for i, name in enumerate(confusion.guesses)][
        len(confusion.truths) :
    ]
    lines = [f"Confusion (files). {test_name(trial)}, {trial.method}.", "", *table_lines(rows)]
    return [*lines, "", f"Other columns: {', '.join(others)}."] if others else lines


def curves_lines(curves: Curves) -> list[str]:
    """One row per x."""
    largest = max((y for ys in curves.series.values() for y in ys if not math.isnan(y)), default=0)
    decimals = 1 if largest >= 10 else 2
    rows = [[curves.x_label, *curves.series]]
    for x, *values in curves.rows()[1:]:
        cells = ("-" if isinstance(y, str) else f"{y:.{decimals}f}" for y in values)
        rows.append([str(x), *cells])
    named = curves.y_label.startswith(curves.title)
    title = curves.y_label if named else f"{curves.title}: {curves.y_label}"
    return [f"{title}. {curves.protocol}", "", *table_lines(rows)]


def test_name(trial: Trial) -> str:
    """Such as "iowa" or "iowa + reverb"."""
    return trial.test if trial.condition == CLEAN else f"{trial.test} + {trial.condition}"
