"""The settings of a timbre space as a form, built from their declarations."""

from typing import Any

from PySide6.QtWidgets import QComboBox, QFormLayout, QFrame, QSpinBox

from engine.core.tuning import note_name
from engine.space.settings import DEFAULT, OPTIONS, PRESETS, Option, Settings
from timbre_gui.state.wording import PRESET_TITLES
from timbre_gui.widgets.text import literal


class SettingsForm(QFrame):
    """The preset box follows the fields: it reads "Custom" once they match no preset."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("role", "panel")
        form = QFormLayout(self)
        form.setContentsMargins(12, 12, 12, 12)
        form.setVerticalSpacing(8)
        self.preset = QComboBox(placeholderText="Custom")
        self.preset.setToolTip("The papers use C4 to B5, a linear grid and plain prototypes")
        for name in PRESETS:
            self.preset.addItem(PRESET_TITLES[name], name)
        form.addRow("Preset", self.preset)
        self.fields = {option.name: self._field(option) for option in OPTIONS}
        for option in OPTIONS:
            self.fields[option.name].setToolTip(literal(option.help))
            form.addRow(option.label, self.fields[option.name])
        self.preset.activated.connect(
            lambda _: self.show_settings(PRESETS[self.preset.currentData()])
        )
        self.show_settings(DEFAULT)

    def settings(self) -> Settings:
        """What the fields say."""
        values: dict[str, Any] = {
            name: field.currentData() if isinstance(field, QComboBox) else field.value()
            for name, field in self.fields.items()
        }
        values["low_midi"], values["high_midi"] = sorted((values["low_midi"], values["high_midi"]))
        return Settings(**values)

    def show_settings(self, settings: Settings) -> None:
        """Fill the fields in."""
        for name, field in self.fields.items():
            field.blockSignals(True)
            if isinstance(field, QComboBox):
                field.setCurrentIndex(field.findData(getattr(settings, name)))
            else:
                field.setValue(getattr(settings, name))
            field.blockSignals(False)
        self._follow()

    def _field(self, option: Option) -> QComboBox | QSpinBox:
        if option.limits and not option.name.endswith("_midi"):
            number = QSpinBox(minimum=option.limits[0], maximum=option.limits[1])
            number.valueChanged.connect(self._follow)
            return number
        box = QComboBox()
        for value, text in (option.choices or {}).items():
            box.addItem(text, value)
        for midi in range(option.limits[0], option.limits[1] + 1) if option.limits else ():
            box.addItem(note_name(midi), midi)
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        box.setMinimumContentsLength(17)
        box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 16)
        box.currentIndexChanged.connect(self._follow)
        return box

    def _follow(self) -> None:
        settings, presets = self.settings(), list(PRESETS.values())
        self.preset.setCurrentIndex(presets.index(settings) if settings in presets else -1)
        for name in ("grid", "grid_points"):
            self.fields[name].setEnabled(settings.representation in ("linear", "cubic"))
