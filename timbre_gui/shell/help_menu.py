"""The Help menu: the keys and gestures, and About with its credits."""

import html
from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QHBoxLayout,
    QLabel,
    QMenu,
    QTextBrowser,
    QVBoxLayout,
)

from timbre_gui.shell.main_window import MENUS, MainWindow
from timbre_gui.shell.version import program_title
from timbre_gui.widgets import theme
from timbre_gui.widgets.controls import make_action
from timbre_gui.widgets.layouts import fit_on_screen
from timbre_gui.widgets.text import label

_RECORDINGS = (
    ("University of Iowa Musical Instrument Samples", "Lawrence Fritts; free for any use"),
    ("VSCO 2 CE and VCSL", "Versilian Studios, CC0; edits by N. Brosowsky, CC BY 3.0"),
    ("Karoryfer Samples", "Karoryfer Samples and D. Smolken, CC0"),
    ("MTG Solo Saxophones", "Music Technology Group, UPF; edited by kinwie; CC BY 4.0"),
    ("FreePats", "CC0"),
    ("OLPC Berklee Sound Library", "CC BY 3.0"),
    ("Sonatina Symphonic Orchestra", "Mattias Westlund, CC Sampling Plus 1.0"),
    ("Philharmonia Orchestra samples", "free to use, not to be offered as samples"),
    ("URMP", "Li, Liu, Dinesh, Duan and Sharma (2019), CC0"),
    ("Medley-solos-DB", "Lostanlen, Cella and others, CC BY 4.0"),
    ("SoundFonts", "FluidR3 GM, TimGM6mb, MuseScore General, GeneralUser GS and Airfont"),
    (
        "Smaller collections",
        "Ethan Winer, Tobias Marberger, Greg Sullivan, Xavier Hosxe, Jeff Learman, Bengt Nilsson, "
        "Alex Bainter, Karol Piczak, Nootka, GCompris, Scratch, Hydrogen and others; "
        "docs/credits.md in the source has each with its terms",
    ),
    (
        "Unlabelled music",
        "0 A.D. (Wildfire Games), Battle for Wesnoth, Hedgewars, UFO: Alien Invasion and Opsound",
    ),
)
_METHODS = (
    (
        "Timbre space and templates",
        "Burred, Röbel and Rodet (2006); Burred, Röbel and Sikora (2010)",
    ),
    ("Segmental prototypes", "Burred and Röbel (2010)"),
    ("Uniform discrete cepstrum", "Duan, Pardo and Daudet (2014)"),
    ("Individual partials", "Barbedo and Tzanetakis (2011)"),
    ("Teacher network", "EfficientAT; Schmid, Koutini and Widmer (2023)"),
)
_SOFTWARE = (
    ("Interface", "Qt for Python (LGPL 3), pyqtgraph and PyOpenGL"),
    ("Audio", "libsndfile, FFmpeg through PyAV, SoX Resampler, PortAudio, Mido and RtMidi"),
    ("Numbers", "NumPy, SciPy and scikit-learn"),
)
_GESTURES = {
    "Space": (
        ("Drag, or arrow keys", "Turn"),
        ("Shift-drag, middle-drag, or Shift and arrows", "Move"),
        ("Scroll, pinch, + or −", "Zoom"),
        ("Click an instrument", "Hear it, and single it out"),
        ("Click a note of the cloud", "Show its path and verdict"),
        ("Double-click", "Reset the view"),
    ),
    "Timeline": (
        ("Click a note, or left and right arrows", "Show its path and verdict"),
        ("Esc", "Back to the whole sound"),
        ("Double-click", "Play from there"),
        ("Scroll, pinch, + or −", "Zoom"),
        ("Drag", "Mark a region, or move one of its ends"),
        ("Shift and left or right arrow", "Mark a region note by note"),
        ("I, O", "Start or end the region at the playhead"),
        ("Drag the magnified spectrogram", "Move along"),
    ),
    "Piano roll": (
        ("Click, Ctrl-click, or drag round notes", "Select notes"),
        ("Click a lane's name, or L", "Select the lane"),
        ("Drag a note onto a lane, 1 to 9, or G", "Give it to another player"),
        ("Shift+G", "Spread that to similar notes"),
        ("Drag a note, or up and down arrows", "Re-pitch it; with Shift and arrows, by octaves"),
        ("S, M, Delete", "Split, merge, delete"),
    ),
    "Sounds": (("Ctrl-click, Shift-click, or Shift and arrows", "Compare several"),),
    "Keyboard, while it is on show": (
        ("A, W, S, E, D … P", "Play notes; a drawing tool then needs Shift with its letter"),
        ("Z, X", "An octave down or up"),
        ("C, V", "Move the wheel along the trace or morph"),
        ("Hold B", "Sustain pedal"),
        ("Click nearer the front of a key", "Play louder"),
    ),
    "Traces, and drawing in Space": (
        ("L, P, F, M, H", "Line, Points, Freehand, Move and Hear"),
        ("Shift while drawing", "Do not snap to instruments and sounds"),
        ("Middle-drag, scroll", "Move and zoom"),
        ("Ctrl-drag", "Turn the space, or move the map"),
        ("Enter, Esc", "Finish or drop a trace of points"),
        ("Delete", "Delete the selected trace"),
    ),
    "Anywhere": (("Right-click a plot", "Export it"), ("S on an instrument", "Show it alone")),
}
Section = tuple[tuple[str, str], ...]


def install(window: MainWindow) -> None:
    """Fill the Help menu."""
    keys = make_action(
        window, "Keys and Gestures", lambda: _show_keys(window),
        shortcut=QKeySequence.StandardKey.HelpContents,
    )  # fmt: skip
    about = make_action(window, "About Timbre Explorer", lambda: _show_about(window))
    about.setMenuRole(QAction.MenuRole.AboutRole)
    window.menu("Help").addActions([keys, about])


def _show_about(window: MainWindow) -> None:
    sections = {
        "The built-in model learnt from these recordings": _RECORDINGS,
        "Methods": _METHODS,
        "Built with": _SOFTWARE,
    }
    tagline = "See, hear and identify the timbre of musical instruments."
    _show(window, program_title(), tagline, sections)


def _show_keys(window: MainWindow) -> None:
    keys = tuple(pair for title in MENUS for pair in _shortcuts(window.menu(title)))
    _show(window, "Keys and Gestures", "Every view shows the one selected sound.",
          {**_GESTURES, "Shortcuts": keys})  # fmt: skip


def _shortcuts(menu: QMenu) -> Iterator[tuple[str, str]]:
    for action in menu.actions():
        if keys := action.shortcut().toString(QKeySequence.SequenceFormat.NativeText):
            yield keys, action.iconText()


def _show(window: MainWindow, title: str, tagline: str, sections: dict[str, Section]) -> None:
    dialog = QDialog(window)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle(title)
    logo = QLabel()
    logo.setPixmap(window.windowIcon().pixmap(56, 56))
    words = QVBoxLayout()
    words.addWidget(label(title, role="title"))
    words.addWidget(label(tagline, role="muted"))
    head = QHBoxLayout()
    head.setSpacing(12)
    head.addWidget(logo)
    head.addLayout(words, 1)
    rows = []
    for heading, pairs in sections.items():
        rows.append(f"<tr><td colspan=2 style='padding-top:10px'><b>{heading}</b></td></tr>")
        rows += [
            f"<tr><td>{html.escape(left)}</td>"
            f"<td style='color:{theme.palette().muted}'>{html.escape(right)}</td></tr>"
            for left, right in pairs
        ]
    text = QTextBrowser()
    text.document().setDocumentMargin(10)
    text.setHtml(f"<table width='100%' cellpadding=2>{''.join(rows)}</table>")
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    layout.addLayout(head)
    layout.addWidget(text)
    layout.addWidget(buttons)
    fit_on_screen(dialog, 700, 580)
    dialog.show()
