"""How long work reports progress and is cancelled."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")

Progress = Callable[[float, str], None]
"""Takes the fraction done and a short description; raises `Cancelled` to stop the work."""


def no_progress(fraction: float, message: str) -> None:
    """The callback for callers that do not watch."""


def subtask(progress: Progress, start: float, end: float) -> Progress:
    """The callback for one part of a job: it maps that part's 0..1 onto `start`..`end`."""
    return lambda fraction, message: progress(start + (end - start) * fraction, message)


def subtasks(progress: Progress, count: int) -> Iterator[Progress]:
    """The callbacks for `count` equal parts of a job, one after another."""
    return (subtask(progress, done / count, (done + 1) / count) for done in range(count))


def reported(items: Sequence[Item], progress: Progress, message: str) -> Iterator[Item]:
    """The items, with a report before each."""
    for done, item in enumerate(items):
        progress(done / len(items), message)
        yield item
