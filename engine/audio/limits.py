"""What is refused as audio. The limits lie well above real use."""

from engine.errors import AudioError

MOST_HOURS = 4
MOST_CHANNELS = 64
LOWEST_RATE_HZ = 1_000
HIGHEST_RATE_HZ = 768_000


def check_layout(rate_hz: float, channels: int) -> None:
    """Raise `AudioError` for a rate or a channel count that no recording has."""
    if not LOWEST_RATE_HZ <= rate_hz <= HIGHEST_RATE_HZ:
        raise AudioError(
            f"a sample rate of {rate_hz} Hz is outside the limits of "
            f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
        )
    if not 1 <= channels <= MOST_CHANNELS:
        raise AudioError(f"{channels} channels is outside the limits of 1 to {MOST_CHANNELS}")


def is_too_long(duration_s: float) -> bool:
    return duration_s > MOST_HOURS * 3600


def check_duration(duration_s: float) -> None:
    """Raise `AudioError` for a recording too long to hold in memory."""
    if is_too_long(duration_s):
        raise AudioError(f"longer than the limit of {MOST_HOURS} hours: cut it into parts")
