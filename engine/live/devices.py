"""The one place that talks to PortAudio.

PortAudio is not thread-safe, opening a device can take half a second, and on Windows a stream
must be opened by the thread that initialised the library. So every call runs on one thread of
its own, and callers get futures.
"""

import importlib
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal

from engine.audio.types import RATE_HZ
from engine.core.errors import TimbreError

Direction = Literal["input", "output"]

_FALLBACK_RATES_HZ = (48_000, RATE_HZ, 96_000, 32_000, 22_050, 16_000, 8_000)
_SCAN_VALID_S = 2.0
_INVALID_RATE = -9997


class DeviceError(TimbreError):
    """An audio device is missing, refuses to open, or has gone."""


@dataclass(frozen=True)
class Device:
    """Remember a device by its `name`: indices change whenever one is plugged in."""

    name: str
    index: int
    rate_hz: int
    channels: int
    is_default: bool


def input_devices() -> Future[list[Device]]:
    """The devices that can record now, the system's default first."""
    return _THREAD.submit(_PORTAUDIO.devices, "input")


def open_stream(
    direction: Direction,
    *,
    name: str | None,
    latency_s: float,
    make_callback: Callable[[int, int], Callable[..., None]],
    block: int = 0,
) -> Future[Any]:
    """Start a float32 sounddevice stream; `make_callback` is told its rate and channel count.

    The callback is asked for `block` frames at a time, or with 0 for what suits the device.
    The future raises `DeviceError`. Hand it to `close_stream` whatever its outcome.
    """
    return _THREAD.submit(_PORTAUDIO.open, direction, name, latency_s, make_callback, block)


def close_stream(opening: Future[Any]) -> Future[None]:
    """Close a stream, even one that is still opening or whose device has gone."""
    return _THREAD.submit(_PORTAUDIO.close, opening)


class _PortAudio:
    def __init__(self) -> None:
        self._module: Any = None
        self._scanned_at = 0.0
        self._open_streams = 0

    def devices(self, direction: Direction) -> list[Device]:
        library = self._library()
        hosts = library.query_hostapis()
        # Windows lists each device once per host API. WASAPI alone has whole names and true rates.
        wasapi = [host for host in hosts if "WASAPI" in host["name"] and host["devices"]]
        if wasapi and direction == "input":
            indices, default = wasapi[0]["devices"], wasapi[0]["default_input_device"]
        else:
            indices = [index for host in hosts for index in host["devices"]]
            default = library.default.device[direction]
        found: dict[str, Device] = {}
        for index in indices:
            info = library.query_devices(index)
            if channels := info[f"max_{direction}_channels"]:
                name = info["name"]
                if name in found:
                    name = f"{name} ({sum(other.startswith(name) for other in found) + 1})"
                rate_hz = round(info["default_samplerate"])
                found[name] = Device(name, index, rate_hz, channels, index == default)
        return sorted(found.values(), key=lambda device: not device.is_default)

    def open(
        self,
        direction: Direction,
        name: str | None,
        latency_s: float,
        make_callback: Callable[[int, int], Callable[..., None]],
        block: int,
    ) -> Any:
        device = _choose(self.devices(direction), direction, name)
        library = self._module
        create = library.InputStream if direction == "input" else library.OutputStream
        # Record at the device's own rate; play at ours where the system will convert it.
        preferred = (device.rate_hz,) if direction == "input" else (RATE_HZ, device.rate_hz)
        errors = []
        for rate_hz in dict.fromkeys(preferred + _FALLBACK_RATES_HZ):
            # Some interfaces open only with all of their channels.
            for channels in dict.fromkeys((min(device.channels, 2), device.channels)):
                stream = None
                try:
                    stream = create(
                        device=device.index,
                        samplerate=rate_hz,
                        channels=channels,
                        dtype="float32",
                        latency=latency_s,
                        blocksize=block,
                        callback=make_callback(rate_hz, channels),
                    )
                    stream.start()
                except library.PortAudioError as error:
                    errors.append(error)
                    if stream is not None:
                        stream.close()
                else:
                    self._open_streams += 1
                    return stream
        self._scanned_at = 0.0
        raise DeviceError(_refusal(device, errors))

    def close(self, opening: Future[Any]) -> None:
        if opening.exception() is None and not opening.result().closed:
            opening.result().close()
            self._open_streams -= 1

    def _library(self) -> Any:
        """sounddevice, with a device list as fresh as open streams allow."""
        try:
            if self._module is None:
                self._module = importlib.import_module("sounddevice")
            elif self._open_streams == 0 and time.monotonic() - self._scanned_at > _SCAN_VALID_S:
                # PortAudio lists devices only while starting; its maintainers advise this restart.
                if self._module._initialized:
                    self._module._terminate()
                self._module._initialize()
            else:
                return self._module
        except (OSError, ImportError):
            raise DeviceError(
                "The PortAudio library is missing (on Debian or Ubuntu, install libportaudio2)."
            ) from None
        except Exception as error:  # PortAudioError cannot be named until the import succeeds.
            raise DeviceError(f"The sound system did not start: {error}") from None
        self._scanned_at = time.monotonic()
        return self._module


def _choose(devices: list[Device], direction: Direction, name: str | None) -> Device:
    if not devices:
        what = "microphone or other input" if direction == "input" else "loudspeaker or headphones"
        raise DeviceError(f"No {what} found. Connect a device and try again.")
    if name is None:
        return devices[0]
    exact = [device for device in devices if device.name == name]
    matches = exact or [device for device in devices if name.casefold() in device.name.casefold()]
    if not matches:
        raise DeviceError(f"“{name}” is not connected. Plug it in, or choose another device.")
    return matches[0]


def _refusal(device: Device, errors: list[Exception]) -> str:
    others = [error for error in errors if error.args[1:2] != (_INVALID_RATE,)]
    if not others:
        return (
            f"“{device.name}” accepts no sample rate from 8 to 96 kHz. Set it to 48 kHz in the "
            "system's sound settings, or choose another device."
        )
    return (
        f"“{device.name}” would not open ({others[0].args[0]}). Another program may be using it, "
        "or the system's privacy settings may forbid it."
    )


_THREAD = ThreadPoolExecutor(max_workers=1, thread_name_prefix="audio-devices")
_PORTAUDIO = _PortAudio()
