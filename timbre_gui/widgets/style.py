"""Dresses Qt's widgets in the theme, the same on every platform."""

import contextlib
from dataclasses import asdict
from functools import cache
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt, QTemporaryDir
from PySide6.QtGui import QColor, QFont, QFontInfo, QPalette
from PySide6.QtWidgets import QApplication

from timbre_gui.widgets import icons, theme

THEMES = ("system", "light", "dark")
_TEXT_PX = 12

_SHEET = Template("""
QMainWindow, QDialog { background: $window; }
QToolTip { background: $raised; color: $text; border: 1px solid $border; padding: 4px 6px; }
QLabel[role="title"] { font-size: 20px; font-weight: 600; }
QLabel[role="long-title"] { font-size: 16px; font-weight: 600; }
QLabel[role="figure"] { font-size: 20px; color: $muted; }
QLabel[role="empty"] { color: $muted; border: 1px dashed $faint; border-radius: 8px;
    margin: 2px 10px 10px 10px; padding: 12px; }
QLabel[role="subtitle"] { font-size: 14px; font-weight: 600; }
QLabel[role="heading"] { color: $muted; font-size: 11px; font-weight: 600; }
QLabel[role="muted"] { color: $muted; }
QLabel[role="warning"] { color: $warning; }
QLabel[role="error"] { color: $error; }
QFrame[role="panel"] { background: $panel; }
QScrollArea[role="panel"] > QWidget > QWidget { background: transparent; }
QFrame[role="header"] { background: $panel; min-height: 31px; max-height: 31px; }
QFrame[role="header"] QToolButton { color: $muted; }
QFrame[role="header"] QToolButton:disabled { color: $faint; }
QFrame[role="legend"] { background: $panel; border-top: 1px solid $border; }
QFrame[role="drop"] { border: 2px solid $accent; background: rgba(122, 165, 255, 24); }
QFrame[role="chip"] { background: $window; border-radius: 6px; }
QFrame[role="bar"] { background: $panel; border-bottom: 1px solid $border; }
QScrollArea { border: none; }
QDialogButtonBox { dialogbuttonbox-buttons-have-icons: 0; }
QSplitter::handle { background: $border; }
QSplitter::handle:horizontal { width: 1px; }
QSplitter::handle:vertical { height: 1px; }

QMenuBar { background: $window; padding: 1px 4px; }
QMenuBar::item { padding: 4px 8px; border-radius: 4px; background: transparent; }
QMenuBar::item:selected { background: $raised; }
QMenu { background: $panel; border: 1px solid $border; padding: 4px; }
QMenu::item { padding: 5px 22px 5px 10px; border-radius: 4px; }
QMenu::item:selected { background: $selection; }
QMenu::item:disabled { color: $faint; }
QMenu::separator { height: 1px; background: $border; margin: 4px 6px; }
QMenu::indicator { width: 14px; height: 14px; left: 6px; }
QMenu::indicator:checked { image: url("$icons/check.svg"); }
QToolBar { background: $window; border: none; border-bottom: 1px solid $border;
    padding: 2px 6px 4px 6px; spacing: 4px; }
QToolBar::separator { background: $border; width: 1px; margin: 5px 4px; }
QStatusBar { background: $window; border-top: 1px solid $border; }
QStatusBar::item { border: none; }

QToolButton { background: transparent; border: 1px solid transparent; border-radius: 5px;
    padding: 3px 5px; }
QToolButton:hover { background: $raised; }
QToolButton:pressed, QToolButton:checked { background: $selection; }
QToolButton:disabled { color: $faint; }
QToolButton[popupMode="InstantPopup"], QToolButton[popupMode="MenuButtonPopup"] {
    padding-right: 18px; }
QToolButton::menu-indicator { image: url("$icons/down.svg"); width: 12px; height: 12px;
    subcontrol-position: center right; right: 4px; }
QToolButton::menu-button { border: none; width: 16px; }
QToolButton::menu-arrow { image: url("$icons/down.svg"); width: 12px; height: 12px; }
QFileDialog #backButton { qproperty-icon: url("$icons/left.svg"); }
QFileDialog #forwardButton { qproperty-icon: url("$icons/right.svg"); }
QFileDialog #toParentButton { qproperty-icon: url("$icons/up.svg"); }
QFrame[role="segmented"] { background: $window; border: 1px solid $border; border-radius: 6px; }
QFrame[role="segmented"] QToolButton { color: $muted; padding: 1px 4px; border-radius: 4px; }
QFrame[role="segmented"] QToolButton:checked { color: $text; background: $selection; }
QFrame[role="segmented"] QToolButton:disabled { color: $faint; }
QPushButton { background: $raised; border: 1px solid $border; border-radius: 5px;
    padding: 5px 12px; }
QPushButton:hover { border-color: $faint; }
QPushButton:pressed, QPushButton:checked { background: $selection; }
QPushButton:default, QPushButton[role="primary"] { background: $accent; color: $on_accent;
    border-color: $accent; }
QPushButton:disabled { background: $panel; color: $faint; border-color: $border; }
QPushButton::menu-indicator { image: url("$icons/down.svg"); width: 12px; height: 12px;
    subcontrol-position: center right; right: 4px; }

QComboBox, QLineEdit, QAbstractSpinBox { background: $window; border: 1px solid $border;
    border-radius: 5px; padding: 3px 6px; selection-background-color: $accent;
    selection-color: $on_accent; }
QComboBox:hover, QAbstractSpinBox:hover { border-color: $faint; }
QComboBox:disabled, QLineEdit:disabled, QAbstractSpinBox:disabled { color: $faint; }
QComboBox { combobox-popup: 0; }
QComboBox::drop-down { border: none; width: 18px; }
QComboBox::down-arrow { image: url("$icons/down.svg"); width: 12px; height: 12px; }
QComboBox QAbstractItemView { background: $panel; border: 1px solid $border; }
QAbstractSpinBox::up-button, QAbstractSpinBox::down-button { border: none; width: 16px; }
QAbstractSpinBox::up-arrow { image: url("$icons/up.svg"); width: 10px; height: 10px; }
QAbstractSpinBox::down-arrow { image: url("$icons/down.svg"); width: 10px; height: 10px; }
QAbstractItemView QLineEdit { border-radius: 0; padding: 0 2px; }
QCheckBox::indicator, QRadioButton::indicator, QAbstractItemView::indicator { width: 12px;
    height: 12px; border: 1px solid $faint; border-radius: 3px; background: $window; }
QRadioButton::indicator { border-radius: 7px; }
QCheckBox::indicator:checked, QRadioButton::indicator:checked,
QAbstractItemView::indicator:checked { background: $accent; border-color: $accent;
    image: url("$icons/checked.svg"); }
QCheckBox::indicator:disabled, QRadioButton::indicator:disabled { background: $raised;
    border-color: $border; }
QSlider:horizontal { min-height: 16px; }
QSlider::groove:horizontal { height: 3px; background: $border; border-radius: 1px; }
QSlider::handle:horizontal { background: $muted; width: 13px; margin: -5px 0;
    border-radius: 6px; }
QSlider::handle:horizontal:hover, QSlider::handle:horizontal:focus { background: $accent; }
QSlider::handle:horizontal:disabled { background: $border; }
QProgressBar { background: $raised; border: none; border-radius: 3px; text-align: center; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QToolButton:focus, QFrame[role="segmented"] QToolButton:focus, QPushButton:focus,
QComboBox:focus, QLineEdit:focus, QAbstractSpinBox:focus, QCheckBox::indicator:focus {
    border-color: $accent; }
QPushButton:default:focus, QPushButton[role="primary"]:focus { border-color: $text; }

QTabWidget::pane { border: none; border-top: 1px solid $border; }
QTabWidget::tab-bar { left: 4px; }
QTabBar::tab { color: $muted; padding: 7px 12px 6px 12px; background: transparent;
    border-bottom: 2px solid transparent; }
QTabBar::tab:hover, QTabBar::tab:selected { color: $text; }
QTabBar::tab:selected { border-bottom-color: $accent; }
QTabBar::tab:selected:focus { color: $accent; }
QTabBar { outline: none; }
QGroupBox { border: none; margin-top: 20px; font-weight: 600; }
QGroupBox::title { subcontrol-origin: margin; color: $muted; }
QAbstractItemView, QTextBrowser { background: $panel; border: none; outline: none;
    selection-background-color: $selection; selection-color: $text; gridline-color: $border;
    alternate-background-color: $window; }
QTableView::item { padding: 0 3px; }
QTableView::item:selected { background: $selection; color: $text; }
QHeaderView::section, QTableCornerButton::section { background: $panel; color: $muted;
    border: none; border-bottom: 1px solid $border; padding: 4px 6px; }
QScrollBar { background: transparent; }
QScrollBar:vertical { width: 10px; }
QScrollBar:horizontal { height: 10px; }
QScrollBar::handle { background: $border; border-radius: 3px; margin: 2px; }
QScrollBar::handle:vertical { min-height: 24px; }
QScrollBar::handle:horizontal { min-width: 24px; }
QScrollBar::handle:hover { background: $faint; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
""")


def apply_theme(choice: str) -> None:
    """Dress the application in one of `THEMES`. Where the system has no preference, it is dark."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    # The title bar and the system's dialogs follow this, where the platform allows.
    schemes = {"light": Qt.ColorScheme.Light, "dark": Qt.ColorScheme.Dark}
    app.styleHints().setColorScheme(schemes.get(choice, Qt.ColorScheme.Unknown))
    if choice not in schemes:
        choice = "light" if app.styleHints().colorScheme() == Qt.ColorScheme.Light else "dark"
    colours = theme.LIGHT if choice == "light" else theme.DARK
    if app.styleSheet() and colours == theme.palette():
        return
    if not app.styleSheet():
        app.setStyle("Fusion")
        font = QFont(app.font())
        # Sizes are in pixels, as a point is a third larger on Windows and Linux than on macOS.
        font.setPixelSize(max(_TEXT_PX, min(QFontInfo(font).pixelSize(), 14)))
        app.setFont(font)
    app.setPalette(_qt_palette(colours))
    app.setStyleSheet(_SHEET.substitute(asdict(colours), icons=_write_icons(colours)))
    theme.set_palette(colours)


def _qt_palette(colours: theme.Palette) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(colours.raised), QColor(colours.window))
    text_roles = (role.WindowText, role.Text, role.ButtonText, role.HighlightedText)
    for key, colour in {
        **dict.fromkeys((*text_roles, role.ToolTipText), colours.text),
        role.Base: colours.panel,
        role.AlternateBase: colours.window,
        role.Highlight: colours.selection,
        role.Accent: colours.accent,
        role.Link: colours.accent,
        role.PlaceholderText: colours.faint,
        role.ToolTipBase: colours.raised,
    }.items():
        palette.setColor(key, QColor(colour))
    for key in text_roles:
        palette.setColor(QPalette.ColorGroup.Disabled, key, QColor(colours.faint))
    return palette


@cache
def _scratch_folder() -> QTemporaryDir:
    return QTemporaryDir()


def _write_icons(colours: theme.Palette) -> str:
    """Style sheets take images only from files. On a full disk the arrows go missing, no more."""
    folder = Path(_scratch_folder().filePath("dark" if colours.dark else "light"))
    if _scratch_folder().isValid():
        with contextlib.suppress(OSError):
            folder.mkdir(exist_ok=True)
            for name in ("up", "down", "left", "right", "check"):
                (folder / f"{name}.svg").write_bytes(icons.svg(name, colours.muted))
            (folder / "checked.svg").write_bytes(icons.svg("check", colours.on_accent))
    return folder.as_posix()
