"""Labels, and the means of keeping a user's text from being read as markup."""

import html

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QWidget


def label(text: str = "", *, role: str = "", wrap: bool = False) -> QLabel:
    """A plain-text label. `role` is "title", "heading", "muted", "warning" or "error"."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wrap)
    widget.setProperty("role", role)
    return widget


def set_role(widget: QWidget, role: str) -> None:
    """Change the role of a widget that is already on show."""
    if widget.property("role") != role:
        widget.setProperty("role", role)
        widget.style().polish(widget)


def literal(text: str) -> str:
    """Rich text that shows exactly `text`: for tooltips and plot labels, which guess at markup."""
    return f"<span style='white-space:pre-wrap'>{html.escape(text)}</span>"


def menu_text(text: str) -> str:
    """`text` for a menu item, button or tab, where "&" would mark a shortcut."""
    return text.replace("&", "&&")
