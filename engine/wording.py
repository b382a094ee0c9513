"""Phrases that the command line and the app share."""


def counted(count: int, noun: str) -> str:
    """Such as "1 note" or "1,200 notes"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
