"""Phrases that the command line and the app share."""

from collections.abc import Iterable

from engine.core.tuning import hz_to_midi

ADDED_LATER = "added instruments need the default method"

# Chosen, not fitted.
_NOTICEABLE_CENTS = 15


def counted(count: int, noun: str) -> str:
    """Such as "1 note" or "1,200 notes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def clock_time(time_s: float) -> str:
    """Such as "1:31.0"."""
    minutes, tenths = divmod(round(10 * time_s), 600)
    return f"{minutes}:{tenths / 10:04.1f}"


def tuning_text(tuning_hz: float) -> str:
    """Such as "A = 450 Hz", or "" for a tuning that passes for standard pitch."""
    is_noticeable = 100 * abs(hz_to_midi(tuning_hz) - 69) >= _NOTICEABLE_CENTS
    return f"A = {tuning_hz:.0f} Hz" if is_noticeable else ""


def unlearnt_warnings(method: str, wanted: Iterable[str], learnt: Iterable[str]) -> tuple[str, ...]:
    """A warning if the method cannot answer with some of the `wanted` instruments, else none."""
    if missing := sorted(set(wanted) - set(learnt)):
        return (f"the {method} method has not learnt {', '.join(missing)}; {ADDED_LATER}",)
    return ()
