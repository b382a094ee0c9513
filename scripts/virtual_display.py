"""A private X server with software OpenGL, for the GUI tests and benchmarks on Linux."""

import os
import subprocess


def start_virtual_display() -> None:
    """Start Xvfb on a free display and point this process at it until it exits."""
    read_end, write_end = os.pipe()
    screen = ["-screen", "0", "2560x1440x24", "+extension", "GLX"]
    # Stopping the server under a live Qt would abort the process, so it leaves by itself once
    # its last client has gone.
    subprocess.Popen(
        ["Xvfb", "-displayfd", str(write_end), "-nolisten", "tcp", "-terminate", "5", *screen],
        pass_fds=[write_end],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    os.close(write_end)
    with os.fdopen(read_end) as announcement:
        number = announcement.readline().strip()
    if not number:
        raise RuntimeError("Xvfb did not start")
    os.environ.pop("WAYLAND_DISPLAY", None)
    os.environ.update(DISPLAY=f":{number}", QT_QPA_PLATFORM="xcb", LIBGL_ALWAYS_SOFTWARE="1")
