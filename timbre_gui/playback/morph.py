"""A slider from one instrument to another, which sounds while it moves."""

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSlider, QWidget

from engine.model.queries import instrument_trace
from timbre_gui.playback.subjects import blend_subject
from timbre_gui.playback.synth import Synth
from timbre_gui.state.wording import capitalised
from timbre_gui.widgets.text import label

_STEPS = 100
_LINGER_MS = 500
_FIRST_PAIR = ("clarinet", "trumpet")


class MorphSlider(QWidget):
    """Moving it holds the blend's sustain; Synthesise then plays a whole note of that blend."""

    def __init__(self, synth: Synth) -> None:
        super().__init__()
        self._synth, self._session = synth, synth.session
        self.first, self.second = QComboBox(), QComboBox()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setRange(0, _STEPS)
        self.slider.setSingleStep(2)
        self.slider.setMinimumWidth(72)
        self.slider.setValue(_STEPS // 2)
        self.slider.setAccessibleName("Morph")
        self.slider.setToolTip("Drag to hear one instrument turn into the other")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (label("Morph", role="muted"), self.first, self.slider, self.second):
            layout.addWidget(widget, int(widget is self.slider))
        for box, end in ((self.first, "from"), (self.second, "to")):
            box.setAccessibleName(f"Morph {end}")
            box.setToolTip(f"The instrument to morph {end}")
            box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(9)
            box.setMinimumWidth(72)
            box.setMaxVisibleItems(16)
            box.activated.connect(self._sound)
        # Keys and the wheel have no release, so their sound ends by itself.
        self._linger = QTimer(self, singleShot=True, interval=_LINGER_MS)
        self._linger.timeout.connect(synth.release)
        self.slider.valueChanged.connect(self._sound)
        self.slider.sliderPressed.connect(self._sound)
        self.slider.sliderReleased.connect(synth.release)
        self._session.model_changed.connect(self._list_instruments)
        self._list_instruments()

    def _list_instruments(self) -> None:
        names = self._session.model.names
        self.setEnabled(len(names) >= 2)
        for fallback, box in enumerate((self.first, self.second)):
            wanted = box.currentData() or _FIRST_PAIR[fallback]
            box.clear()
            for name in sorted(names):
                box.addItem(capitalised(name), name)
            box.setCurrentIndex(box.findData(wanted) if wanted in names else fallback)

    def _sound(self) -> None:
        model, amount = self._session.model, self.slider.value() / _STEPS
        first, second = self.first.currentData(), self.second.currentData()
        shares = {first: 1.0} if first == second else {first: 1 - amount, second: amount}
        self._synth.choose(blend_subject(model, shares))
        self._synth.hold_on(instrument_trace(model, first, second), amount)
        if self.slider.isSliderDown():
            self._linger.stop()
        else:
            self._linger.start()
