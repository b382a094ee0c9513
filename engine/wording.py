"""Phrases that the command line and the app share."""

from collections.abc import Iterable

ADDED_LATER = "added instruments need the default method"


def counted(count: int, noun: str) -> str:
    """Such as "1 note" or "1,200 notes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unlearnt_warnings(method: str, wanted: Iterable[str], learnt: Iterable[str]) -> tuple[str, ...]:
    """A warning if the method cannot answer with some of the `wanted` instruments, else none."""
    if missing := sorted(set(wanted) - set(learnt)):
        return (f"the {method} method has not learnt {', '.join(missing)}; {ADDED_LATER}",)
    return ()
