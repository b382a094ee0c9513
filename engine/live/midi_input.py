"""MIDI keyboards, through RtMidi. Having none, no sequencer or no library is not an error."""

import re
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

_NO_LIBRARY = "MIDI input needs the package python-rtmidi"
_NO_SERVICE = "This system offers no MIDI service"
# Windows appends a port's index to its name, and ALSA its address. Both change on replugging.
_PLACE = re.compile(r" \d+$" if sys.platform == "win32" else r" \d+:\d+$")
_LOOPBACK = "Midi Through"


class MidiInput:
    """Hands each message's bytes to `receive`, on RtMidi's thread.

    `names` are the devices that `scan` last found, and `connected` those that are listened to.
    `problem` says why there are none, or why one would not open. `on_lost` follows the loss of a
    device, whose keys will never be released.
    """

    def __init__(
        self, receive: Callable[[Sequence[int]], object], on_lost: Callable[[], object]
    ) -> None:
        self._receive, self._on_lost = receive, on_lost
        self._scanner: Any = None
        self._ports: dict[str, Any] = {}
        self._refused: set[str] = set()
        self.names: list[str] = []
        self.problem = ""

    @property
    def connected(self) -> list[str]:
        return list(dict.fromkeys(_name_of(port) for port in self._ports))

    def scan(self, wanted: str | None = None) -> None:
        """Listen to the device named `wanted`, or with None to all; call it often, for new ones."""
        ports = self._list_ports()
        self.names = list(dict.fromkeys(map(_name_of, ports)))
        chosen = [
            port
            for port in ports
            if _name_of(port) == wanted or (wanted is None and not port.startswith(_LOOPBACK))
        ]
        for port in set(self._ports) - set(chosen):
            self._close(port)
        for port in chosen:
            if port not in self._ports and port not in self._refused:
                self._open(port, ports.index(port))

    def close(self) -> None:
        """Release every device. What has failed is tried again at the next `scan`."""
        for port in list(self._ports):
            self._close(port)
        self._scanner, self._refused, self.problem = None, set(), ""

    def _list_ports(self) -> list[str]:
        # A missing service is not asked twice, as ALSA complains on the terminal each time.
        if self.problem in (_NO_LIBRARY, _NO_SERVICE):
            return []
        try:
            self._scanner = self._scanner or _new_client()
            return list(self._scanner.get_ports())
        except ImportError:
            self.problem = _NO_LIBRARY
        except Exception:  # Each binding has errors of its own.
            self.problem = _NO_SERVICE
        return []

    def _open(self, port: str, index: int) -> None:
        try:
            client = _new_client()
            client.set_callback(self._deliver)
            client.open_port(index)
        except Exception:
            self._refused.add(port)
            self.problem = f"“{_name_of(port)}” would not open. Another program may be using it."
        else:
            self._ports[port] = client

    def _close(self, port: str) -> None:
        with suppress(Exception):
            self._ports.pop(port).close_port()
        self._on_lost()

    def _deliver(self, event: Any, *_: object) -> None:
        # python-rtmidi passes (bytes, seconds), and supriya-midi the bytes alone.
        event = list(event)
        if event:
            self._receive(event if isinstance(event[0], int) else event[0])


def _name_of(port: str) -> str:
    return _PLACE.sub("", port)


def _new_client() -> Any:
    """python-rtmidi has no wheels past Python 3.12; supriya-midi binds the same library."""
    try:
        from rtmidi import MidiIn
    except ImportError:
        from supriya_midi import MidiIn
    return MidiIn()
