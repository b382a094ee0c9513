"""A folder as points, to hear and to search."""

from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QDesktopServices, QDrag
from window_tools import cells, menu_item

from timbre_gui.state.session_file import Snapshot, write_session
from timbre_gui.views.space3d.tab import SpaceTab


def test_rows_are_named_sorted_filtered_and_taken_out(user, table, monkeypatch):
    tab, taken = user.window.show_tab("Library"), []
    user.drop(user.window, table.parent / "flute")
    rows, filters, entries = tab.browser.everything, tab.browser.filters, tab.library.entries
    names = [(entry.instrument or entry.kind).capitalize() for entry in entries]
    assert [text.rstrip("?") for text in cells(rows, 1)] == names
    header = rows.horizontalHeader()
    user.click(header.viewport(), QPoint(header.sectionViewportPosition(3) + 30, 8))
    centroids_hz = [int(text.split()[0]) for text in cells(rows, 3)]
    assert centroids_hz == sorted(centroids_hz) and len(set(centroids_hz)) > 4
    filters.least.setValue(centroids_hz[3] - 1)
    assert rows.count == len(user.window.overlays.items["library"].map_points) == 5
    filters.least.setValue(0)
    filters.group.setCurrentIndex(filters.group.count() - 1)
    group = filters.group.currentText().partition(" (")[0]
    assert [text.rstrip("?") for text in cells(rows, 1)] == [group] * names.count(group)

    monkeypatch.setattr(QDrag, "exec", lambda drag, _: taken.extend(drag.mimeData().urls()))
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: not taken.append(url))
    user.click_cell(rows, 0)
    rows.startDrag(Qt.DropAction.CopyAction)
    user.click(tab.browser.folder_button)
    path = entries[rows.indices[0]].path
    assert rows.dragEnabled() and [Path(url.toLocalFile()) for url in taken] == [path, path.parent]
    user.window.show_tab("Space")
    user.click(user.window.findChild(SpaceTab).library, QPoint(6, 8))
    assert "library" not in user.window.overlays.items


def test_library_hover_plays_and_click_finds_similar(user, table):
    tab = user.window.show_tab("Library")
    user.drop(user.window, table.parent)
    assert not user.window.session.sounds
    assert len(user.window.overlays.items["library"].points) == 24
    index = int(tab.library.points[:, 0].argmax())
    path, position = tab.library.entries[index].path, tab.map.position_of(index).toPoint()
    tab.colour.setCurrentText("Pitch")
    dot = tab.map.viewport().grab().toImage().pixelColor(position)
    assert dot.saturation() > 120

    user.qtbot.mouseMove(tab.map.viewport(), position + QPoint(1, 0))
    user.qtbot.mouseMove(tab.map.viewport(), position)
    user.qtbot.waitUntil(lambda: bool(user.heard), timeout=10_000)
    assert user.has_just_heard(path)

    user.click(tab.map.viewport(), position)
    nearest = tab.library.entries[tab.library.similar(index, 1)[0][0]].path
    # Every folder has files of the same names, so the folder is shown too.
    name = f"{nearest.parent.name}/{nearest.name}"
    assert cells(tab.browser.similar)[0] == name and nearest.parent == path.parent
    assert user.window.overlays.items["library"].marked[0] == index
    user.click_cell(tab.browser.similar, 0)
    assert user.has_just_heard(nearest)

    user.click(tab.browser.analyse_button)
    user.qtbot.waitUntil(lambda: user.window.session.focus is not None, timeout=60_000)
    next(a for a in user.window.menu("Sound").actions() if "Find Similar" in a.text()).trigger()
    user.wait()
    assert (cells(tab.browser.similar)[0], cells(tab.browser.similar, 3)[0]) == (name, "0.00")
    user.qtbot.keyClicks(tab.browser.search, "WEST take2")
    assert cells(tab.browser.everything) == [
        f"{kind}/west take2.wav" for kind in ("clarinet", "flute", "trumpet")
    ]
    user.click(tab.close_button)
    assert "library" not in user.window.overlays.items


def test_the_library_moves_and_reopens_with_its_session(user, table, tmp_path):
    session, overlays = user.window.session, user.window.overlays
    tab = user.window.show_tab("Library")
    user.drop(user.window, table.parent / "flute")
    user.qtbot.keyClick(tab.axes[0], Qt.Key.Key_Down)
    assert [box.currentIndex() for box in tab.axes] == [1, 0]
    write_session(table.with_name("s.timbre-session"), Snapshot.of(session))
    menu_item(user.window, "File", "New Session").trigger()
    user.wait()
    assert tab.library is None and "library" not in overlays.items

    moved = table.parent.rename(tmp_path / "moved")
    user.window.show_tab("Space")
    user.drop(user.window, moved / "s.timbre-session")
    user.wait()
    assert session.library == (moved / "flute",) and not session.dirty
    assert len(overlays.items["library"].points) == 8 and not tab.isVisible()
