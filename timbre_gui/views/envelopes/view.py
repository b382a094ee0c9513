"""The Envelopes tab: heat maps beside overlaid profiles, or the table of distances."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QStackedWidget, QWidget

from engine.model.queries import instrument_trace
from timbre_gui.playback.subjects import instrument_subject, note_subject
from timbre_gui.views.context import Context
from timbre_gui.views.envelopes.distances import DistanceTable
from timbre_gui.views.envelopes.heat_maps import HeatMaps
from timbre_gui.views.envelopes.profile import ProfilePlot
from timbre_gui.views.envelopes.summaries import EnvelopeSummary, make_summaries
from timbre_gui.widgets.controls import ElidedLabel, Segmented
from timbre_gui.widgets.layouts import bar, scrolling, side_by_side, stack
from timbre_gui.widgets.plots.spectrum import frequency_scale_switch

_PAGES = {
    "envelopes": ("Envelopes", "Each instrument's spectrum, over time and on average"),
    "distances": ("Distances", "How far each instrument lies from each other"),
}
_QUANTITIES = {
    "mean": ("Mean", "The typical level at each moment and frequency"),
    "spread": ("Spread", "How much an instrument's notes differ there"),
}
_SCOPES = {
    "shown": ("Shown", "The instruments ticked in the list"),
    "all": ("All", "Every instrument of the model"),
}
_REGISTERS = {"whole": "Whole range", "each": "Every register", "pitch": "At the pitch below"}


class EnvelopesView(QWidget):
    """Follows the shown instruments and the selected sound, but only while it can be seen."""

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context, self._session, self._synth = context, context.session, context.synth
        self.maps, self.profile = HeatMaps(), ProfilePlot(self._session)
        self.distances = DistanceTable()
        self._pages = QStackedWidget()
        self._pages.addWidget(
            side_by_side(scrolling(self.maps, sideways=True), self.profile, (52, 48))
        )
        self._pages.addWidget(scrolling(self.distances, sideways=True))
        stack(self, self._controls(), self._pages, tall=self._pages)
        for plot in (self.maps, self.profile):
            plot.hovered.connect(self.maps.highlight)
            plot.hovered.connect(self.profile.highlight)
        self.maps.clicked.connect(self._play)
        self.distances.chosen.connect(self._trace_pair)
        self._session.shown_changed.connect(self._refresh)
        self._session.focus_changed.connect(self._refresh)
        self._synth.changed.connect(self._follow_pitch)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._refresh()

    def _controls(self) -> QWidget:
        self.page, self.quantity = Segmented(_PAGES), Segmented(_QUANTITIES)
        self.scope, self.scale = Segmented(_SCOPES), frequency_scale_switch()
        self.registers = QComboBox()
        self.registers.setAccessibleName("Registers")
        self.registers.setToolTip("Instruments of a wide range have a prototype per register")
        for key, text in _REGISTERS.items():
            self.registers.addItem(text, key)
        self.registers.currentIndexChanged.connect(self._refresh)
        self.scale.chosen.connect(self.profile.set_scale)
        for switch in (self.page, self.quantity, self.scope, self.scale):
            switch.chosen.connect(self._refresh)
        self._advice = ElidedLabel("muted")
        self._advice.show_text("In standard deviations. Click a cell to hear the way between two.")
        return bar(
            self.page, self.registers, self.quantity, self.scope, self._advice, None, self.scale
        )

    def _follow_pitch(self) -> None:
        if self.registers.currentData() == "pitch":
            self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        session, distances = self._session, self.page.current == "distances"
        self._pages.setCurrentIndex(int(distances))
        for control in (self.registers, self.quantity, self.scale, self.scope, self._advice):
            control.setVisible(distances == (control in (self.scope, self._advice)))
        if distances:
            names = session.model.names if self.scope.current == "all" else session.shown
            self.distances.show_names(session.model, names)
            return
        summaries = make_summaries(session, self.registers.currentData(), self._synth.tone.midi)
        quantity = self.quantity.current
        self.maps.show_summaries(summaries, quantity=quantity, logarithmic=self.profile.logarithmic)
        self.profile.show_summaries(summaries)

    def _play(self, summary: EnvelopeSummary) -> None:
        session = self._session
        if summary.instrument:
            if summary.register and self.registers.currentData() == "each":
                self._synth.set_tone(midi=summary.midi)
            self._synth.play(instrument_subject(session.model, summary.instrument))
        elif session.focus and session.audio and session.selected:
            self._synth.play(note_subject(session.focus, session.audio, session.selected))

    def _trace_pair(self, first: str, second: str) -> None:
        with self._session.history.group("Add Trace"):
            self._session.set_shown((*self._session.shown, first, second))
            self._context.editor.add(instrument_trace(self._session.model, first, second))
        self._context.shell.show_tab("Traces")
        self._synth.play()
