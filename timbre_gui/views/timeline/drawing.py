"""Paints the rows of the timeline."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter

from engine.core.arrays import Array
from engine.core.tuning import hz_to_midi, note_name
from timbre_gui.state.sounds import Focus, NoteList
from timbre_gui.state.wording import capitalised, clock
from timbre_gui.views.timeline.layout import Layout
from timbre_gui.views.timeline.pictures import RANGE_DB, Picture
from timbre_gui.widgets import theme
from timbre_gui.widgets.painting import (
    CENTRE,
    RIGHT,
    colour_ramp,
    hertz,
    image_of,
    pen,
    polygon,
    round_step,
    rounded,
    varied,
    write,
)

# Cool and quiet, so that the instruments' colours stand out on it.
_DARK_RAMP = ("#101217", "#171c30", "#2a3866", "#5571ad", "#dbe5fa")
_LIGHT_RAMP = ("#ffffff", "#eef1f8", "#bcc7e2", "#6d80b2", "#1e2a4d")
_MOST_PARTIALS = 16
_MOST_SEPARATE_NOTES = 400
_LEGATO_S = 0.2
_CLOCK_STEPS_S = (15, 30, 60, 120, 300, 600, 1200, 1800, 3600)


def spectrogram_image(picture: Picture, *, dark: bool) -> QImage:
    """The top `RANGE_DB` decibels. Safe on any thread."""
    top_db = max(float(picture.levels_db.max()), -100.0)
    shades = np.clip(255 * (1 + (picture.levels_db - top_db) / RANGE_DB), 0, 255)
    return image_of(_ramp(_DARK_RAMP if dark else _LIGHT_RAMP)[shades.astype(np.uint8)])


def waveform_image(picture: Picture, rows: int, colour: str) -> QImage:
    """The waveform scaled to its peak, on a transparent ground. Safe on any thread."""
    peak = max(float(np.abs([picture.lows, picture.highs]).max()), 1e-5)
    scale = 0.46 * rows / peak
    # Each column reaches to its neighbour, so that a zoomed wave is an unbroken line.
    tops = rows / 2 - scale * np.maximum(picture.highs, np.roll(picture.lows, 1)) - 0.5
    bottoms = rows / 2 - scale * np.minimum(picture.lows, np.roll(picture.highs, 1)) + 0.5
    row = np.arange(rows)[:, None]
    cover = np.clip(np.minimum(bottoms, row + 1) - np.maximum(tops, row), 0, 1)
    ink = QColor(colour)
    channels = cover[..., None] * np.array([ink.blue(), ink.green(), ink.red(), 255], np.float32)
    return image_of(channels.astype(np.uint8).view("<u4")[..., 0])


@cache
def _ramp(stops: tuple[str, ...]) -> Array:
    rgb = np.array([list(bytes.fromhex(stop[1:])) for stop in stops])
    ramp = colour_ramp(np.linspace(0, len(stops) - 1, 256), np.arange(len(stops)), rgb)
    red, green, blue = ramp.round().astype(np.uint32).T
    packed: Array = 0xFF000000 | red << 16 | green << 8 | blue
    return packed


def draw_pictures(
    painter: QPainter, layout: Layout, picture: Picture, waveform: QImage, spectrogram: QImage
) -> None:
    """The last pictures made, moved and stretched to where they belong until new ones come."""
    extent = picture.extent
    left, right = layout.x(extent.start_s), layout.x(extent.stop_s)
    if right - left > 50 * layout.body.width():
        return
    top, bottom = layout.y(extent.high_hz), layout.y(extent.low_hz)
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    painter.setClipRect(layout.waveform)
    wave = layout.waveform
    painter.drawImage(QRectF(left, wave.top(), right - left, wave.height()), waveform)
    painter.setClipRect(layout.spectrogram)
    painter.setOpacity(0.5 if layout.players else 1.0)
    painter.drawImage(QRectF(left, top, right - left, bottom - top), spectrogram)
    painter.restore()


def draw_scales(
    painter: QPainter, layout: Layout, notes: NoteList, *, frequencies: bool, origin_s: float
) -> None:
    """The time ruler, which reads `origin_s` at 0, and the names and frequencies in the gutter."""
    colours, extent, gutter = theme.palette(), layout.extent, layout.body.left() - 7
    painter.setFont(varied(painter.font(), step_px=-2))
    least_s = 72 * (extent.stop_s - extent.start_s) / layout.body.width()
    step_s = round_step(least_s)
    if least_s > 10:
        step_s = next((step for step in _CLOCK_STEPS_S if step >= least_s), 7200)
    decimals = max(0, -int(np.floor(np.log10(step_s) + 1e-9)))
    first_s, last_s = max(extent.start_s + origin_s, 0.0), extent.stop_s + origin_s
    for tick_s in step_s * np.arange(np.ceil(first_s / step_s), last_s // step_s + 1):
        x, text = round(layout.x(tick_s - origin_s)) + 0.5, clock(tick_s, decimals=decimals)
        painter.setPen(pen(colours.faint))
        painter.drawLine(QLineF(x, layout.ruler.bottom() - 6, x, layout.ruler.bottom() - 1))
        if x + 4 + painter.fontMetrics().horizontalAdvance(text) < layout.body.right():
            write(painter, QRectF(x + 4, 1, 70, layout.ruler.height() - 2), text, colours.muted)
    own = theme.player_colours(notes.line_up)
    for name in layout.players:
        area = QRectF(2, layout.lane_top(name) - 2, gutter - 2, layout.lane_px + 4)
        if layout.lane_px >= 9:
            write(painter, area, capitalised(name), theme.legible(own[name]), RIGHT)
    if layout.players:
        first, last = np.ceil(hz_to_midi(np.array([extent.low_hz, extent.high_hz])) / 12) * 12
        marks = [(notes.row_hz(midi), note_name(midi)) for midi in range(int(first), int(last), 12)]
    else:
        marks = [(hz, hertz(hz)) for hz in (50, 100, 200, 500, 1000, 2000, 5000, 10_000)]
    last_y = layout.spectrogram.bottom() + 9
    for frequency_hz, text in marks if frequencies else ():
        y = float(layout.y(frequency_hz))
        if layout.spectrogram.top() + 4 < y < last_y - 14:
            write(painter, QRectF(0, y - 7, gutter + 2, 14), text, colours.muted, RIGHT)
            last_y = y


def draw_notes(
    painter: QPainter, layout: Layout, notes: NoteList, is_audible: Callable[[str], bool]
) -> None:
    """The lanes and any piano roll. A lane is tinted from a player's entry until it leaves."""
    onsets_s, offsets_s, pitches_hz = notes.places
    names, owners = notes.players
    lefts = np.maximum(layout.x(onsets_s), layout.body.left() - 4)
    rights = np.minimum(np.maximum(layout.x(offsets_s) - 1, lefts + 1), layout.body.right() + 4)
    visible = (offsets_s > layout.extent.start_s) & (onsets_s < layout.extent.stop_s)
    crowded = visible.sum() > _MOST_SEPARATE_NOTES
    painter.save()
    painter.setClipRect(layout.body)
    painter.setFont(varied(painter.font(), step_px=-2))
    for owner, name in enumerate(names):
        mine = np.flatnonzero(visible & (owners == owner))
        colour = _colour(notes, name)
        painter.setOpacity(1.0 if is_audible(name) else 0.22)
        for start_s, stop_s in notes.entries[name] if layout.players else ():
            left, right = np.clip(layout.x(np.array([start_s, stop_s])), 0, layout.body.right())
            entry = QRectF(left, layout.lane_top(name) + 1, right - left, layout.lane_px - 2)
            painter.fillRect(entry, theme.translucent(colour, 0.2))
        rows = [(np.full(len(mine), layout.lane_top(name) + 1), layout.lane_px - 2)]
        if layout.players:
            rows.append((layout.y(pitches_hz[mine]) - layout.note_px / 2, layout.note_px))
        # In a lane, the names of a chord's notes would lie on top of each other.
        overlaps_s = np.maximum.accumulate(offsets_s[mine])[:-1] - onsets_s[mine][1:]
        has_chords = bool(layout.players) and 3 * (overlaps_s > _LEGATO_S).sum() > len(mine)
        for row, (tops, height) in enumerate(rows):
            if crowded:
                _draw_runs(painter, lefts[mine], rights[mine], tops, height, colour)
                continue
            for index, top in zip(mine, tops, strict=True):
                area = QRectF(lefts[index], top, rights[index] - lefts[index], height)
                rounded(painter, area, colour, 2)
                if height >= 11 and (row or not has_chords):
                    pitch = note_name(notes.spans[index].midi)
                    _name_note(painter, area, colour, pitch, "" if layout.players else name)
    painter.restore()


def draw_outlines(
    painter: QPainter, layout: Layout, notes: NoteList, indices: Sequence[int], semitones: int = 0
) -> None:
    """Mark notes of the piano roll as selected, or where they would lie `semitones` higher."""
    chosen = np.array([index for index in indices if index < len(notes.spans)], int)
    onsets_s, offsets_s, pitches_hz = notes.places[:, chosen]
    lefts, rights = np.clip(layout.x(np.array([onsets_s, offsets_s])), 0, layout.body.right() + 4)
    tops = layout.y(pitches_hz) - layout.note_px / 2 - semitones * layout.semitone_px
    ink, areas = theme.palette().sound, []
    for place in np.flatnonzero(rights > lefts):
        left, width = lefts[place] - 0.5, rights[place] - lefts[place]
        areas.append(QRectF(left, tops[place] - 0.5, width, layout.note_px + 1))
        lane_top = layout.lane_top(notes.names[chosen[place]])
        areas.append(QRectF(left, lane_top + 0.5, width, layout.lane_px - 1))
    painter.save()
    painter.setClipRect(layout.body)
    painter.setPen(pen(ink, 1.5))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawRects(areas)
    painter.restore()


def _name_note(painter: QPainter, area: QRectF, fill: QColor, pitch: str, instrument: str) -> None:
    is_pale = 0.3 * fill.redF() + 0.6 * fill.greenF() + 0.1 * fill.blueF() > 0.47
    ink = theme.DARK.canvas if is_pale else theme.LIGHT.canvas
    for text in (f"{pitch} {instrument}".strip(), pitch):
        if area.width() > 16 and painter.fontMetrics().horizontalAdvance(text) + 5 < area.width():
            write(painter, area.adjusted(3, -2, 0, 2), text, ink)
            return


def _draw_runs(
    painter: QPainter, lefts: Array, rights: Array, tops: Array, height: float, colour: QColor
) -> None:
    """Notes too many to tell apart: those that touch in a row become one bar."""
    for top in np.unique(tops // 2):
        row = tops // 2 == top
        starts, reach = lefts[row], np.maximum.accumulate(rights[row])
        breaks = np.flatnonzero(starts[1:] > reach[:-1] + 2) + 1
        for left, right in zip(starts[[0, *breaks]], reach[[*(breaks - 1), -1]], strict=True):
            painter.fillRect(int(left), int(2 * top), int(right - left) + 1, int(height), colour)


def draw_focus(painter: QPainter, layout: Layout, focus: Focus, notes: NoteList) -> None:
    """The note on show: its segments over the waveform and its partials over the spectrogram."""
    colours, span, harmonics = theme.palette(), focus.note.span, focus.note.harmonics
    player = notes.names[focus.index]
    colour = _colour(notes, player)
    left, right = layout.x(span.onset_s), layout.x(span.offset_s)
    if right < layout.body.left() or left > layout.body.right():
        return
    painter.save()
    painter.setClipRect(layout.body)
    painter.setFont(varied(painter.font(), step_px=-2))
    _draw_segments(painter, layout, focus, colour)
    if layout.players:
        # On a piano roll an outline means "selected", and partials would be taken for notes.
        painter.restore()
        return
    if len(notes.spans) > 1:
        painter.setPen(pen(colours.sound, 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        area = QRectF(left - 0.5, layout.lanes.top() + 0.5, right - left, layout.lane_px - 1)
        painter.drawRoundedRect(area, 2, 2)
    painter.setClipRect(layout.spectrogram)
    xs = layout.x(harmonics.times_s)
    frames = np.flatnonzero((xs > layout.body.left() - 50) & (xs < layout.body.right() + 50))
    frames = frames[:: 1 + len(frames) // max(int(min(right - left, 900) / 4), 2)]
    floor_db = harmonics.levels_db.max(initial=-200) - 55
    painter.setPen(pen(theme.translucent(colour, 0.8), 0))
    # Lines closer than this would merge into a wash over the spectrogram.
    gaps_px = -np.diff(layout.y(span.f0_hz * np.arange(1, _MOST_PARTIALS + 2)))
    count = min(harmonics.freqs_hz.shape[1], max(int((gaps_px >= 3).sum()) + 1, 4))
    for partial in range(count):
        line = np.column_stack([xs[frames], layout.y(harmonics.freqs_hz[frames, partial])])
        audible = harmonics.levels_db[frames, partial] > floor_db
        edges = np.flatnonzero(np.diff(audible, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            painter.drawPolyline(polygon(line[start:stop]))
    painter.restore()


def _draw_segments(painter: QPainter, layout: Layout, focus: Focus, colour: QColor) -> None:
    colours, span, segments = theme.palette(), focus.note.span, focus.note.segments
    times_s = np.append(focus.note.harmonics.times_s, span.offset_s)
    inner_s = times_s[np.minimum([segments.attack_end, segments.release_start], len(times_s) - 1)]
    edges = layout.x(np.array([span.onset_s, *inner_s, span.offset_s]))
    edges = np.clip(edges, layout.body.left(), layout.body.right())
    names = ("attack", "sustain", "release" if segments.sustained else "decay")
    for name, left, right in zip(names, edges, edges[1:], strict=False):
        area = QRectF(left, layout.waveform.top(), right - left, layout.waveform.height())
        painter.fillRect(area, theme.translucent(colour, 0.12 if name == "sustain" else 0.28))
        for text in (name, name[0].upper()):
            width = painter.fontMetrics().horizontalAdvance(text) + 8
            if width < area.width() and area.height() >= 20:
                tag = QRectF(area.center().x() - width / 2, area.center().y() - 7, width, 14)
                rounded(painter, tag, theme.translucent(colours.canvas, 0.75))
                write(painter, tag, text, colours.text, CENTRE)
                break


def _colour(notes: NoteList, player: str) -> QColor:
    if own := theme.player_colours(notes.line_up).get(player):
        return own
    return theme.instrument_colour(player) if player else QColor(theme.palette().muted)
