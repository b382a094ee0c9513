# PyInstaller's recipe: one folder with `timbre` for terminals and `timbre-explorer` for desktops.

import sys
from importlib import metadata
from pathlib import Path

from PyInstaller.utils.hooks import collect_submodules, copy_metadata

from scripts.app.icon import render_icon

REPO = Path(SPECPATH).parents[1]
NAME = "timbre-explorer"
# These load the system's drivers, plug-ins and themes, so they must be the system's own.
SYSTEMS_OWN = (
    "libasound.", "libstdc++.", "libgcc_s.", "libgbm.", "libX11", "libfontconfig.", "libfreetype.",
    "libglib-", "libgio-", "libgobject-", "libgmodule-", "libgthread-", "libmount.", "libblkid.",
    "libgtk-", "libgdk", "libatk", "libatspi.", "libcairo", "libpango", "libharfbuzz.",
)

analysis = Analysis(
    [str(REPO / "scripts" / "app" / "entry.py")],
    pathex=[str(REPO)],
    datas=[
        (str(REPO / "assets"), "engine/assets"),
        (str(REPO / "LICENSE"), "."),
        (str(REPO / "docs" / "credits.md"), "."),
        *copy_metadata(NAME, recursive=True),  # the version, and the libraries' licences
    ],
    # Commands, the sound library and the MIDI back end are imported by name.
    hiddenimports=[*collect_submodules("engine"), "sounddevice"],
    excludes=["torch", "onnx", "onnxruntime", "matplotlib", "PIL", "pytest", "mypy", "tkinter"],
)
if sys.platform == "linux":
    analysis.binaries = [each for each in analysis.binaries if not each[0].startswith(SYSTEMS_OWN)]

icon = None if sys.platform == "linux" else str(render_icon(Path(workpath) / "icon.png"))
archive = PYZ(analysis.pure)
programs = [
    EXE(archive, analysis.scripts, name=name, console=console, icon=icon, exclude_binaries=True)
    for name, console in ((NAME, False), ("timbre", True))
]
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name=NAME)

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Timbre Explorer.app",
        icon=icon,
        bundle_identifier=NAME,
        version=metadata.version(NAME),
        info_plist={
            "CFBundleExecutable": NAME,
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
            "NSMicrophoneUsageDescription": "To name and show the instruments that you play.",
            "CFBundleDocumentTypes": [
                {
                    "CFBundleTypeName": "Timbre Explorer session or model",
                    "CFBundleTypeExtensions": ["timbre-session", "timbre"],
                    "CFBundleTypeRole": "Editor",
                },
                {
                    "CFBundleTypeName": "Sound",
                    "LSItemContentTypes": ["public.audio"],
                    "CFBundleTypeRole": "Viewer",
                    "LSHandlerRank": "Alternate",
                },
            ],
        },
    )
