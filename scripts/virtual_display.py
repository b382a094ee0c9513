"""A private X server with software OpenGL, for the GUI tests and benchmarks on Linux."""

import os
import socket
import struct
import subprocess
from functools import cache

_X11_GREETING = struct.pack("<cxHHHHxx", b"l", 11, 0, 0, 0)


@cache
def start_virtual_display() -> None:
    """Start Xvfb on a free display, and point this process and its children at it.

    Stopping the server under a live Qt would abort the process. So it is told to leave with its
    last client, and this process stays a client until it ends, however that happens.
    """
    read_end, write_end = os.pipe()
    screen = ["-screen", "0", "2560x1440x24", "+extension", "GLX"]
    subprocess.Popen(
        ["Xvfb", "-displayfd", str(write_end), "-nolisten", "tcp", "-terminate", *screen],
        pass_fds=[write_end],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.close(write_end)
    with os.fdopen(read_end) as announcement:
        number = announcement.readline().strip()
    if not number:
        raise RuntimeError("Xvfb did not start")
    client = socket.socket(socket.AF_UNIX)
    client.connect(f"/tmp/.X11-unix/X{number}")
    client.sendall(_X11_GREETING)
    client.recv(1)
    client.detach()
    os.environ.pop("WAYLAND_DISPLAY", None)
    os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb", LIBGL_ALWAYS_SOFTWARE="1")
