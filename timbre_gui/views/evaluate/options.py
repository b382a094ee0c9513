"""The controls that make an evaluation's plan."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QComboBox, QFrame, QHBoxLayout, QSpinBox

from engine.dsp.degrade import CONDITIONS
from engine.evaluation.plan import BY_COLLECTION, K_FOLD, NO_SPLIT, Plan, testable_collections
from engine.labels.types import LabelledSound
from engine.space.settings import PRESETS, Settings
from timbre_gui.state.wording import PRESET_TITLES
from timbre_gui.widgets.text import label, literal

_USUAL_MOST = 20
_SPLIT_TIP = (
    "Leaving a collection out tells what a stranger's recording will get. K-fold tests on the "
    "producers that it trained on, and so flatters every method."
)


class PlanBar(QFrame):
    """Offers only the splits that the sounds and the study allow."""

    def __init__(self) -> None:
        super().__init__()
        self.split = QComboBox()
        self.split.setToolTip(literal(_SPLIT_TIP))
        self.split.setMinimumContentsLength(22)
        self.split.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.most = QSpinBox(maximum=9999, value=_USUAL_MOST, singleStep=10)
        self.most.setSpecialValueText("All")
        self.most.setToolTip("The most files to use per instrument and collection; 0 uses all")
        self.preset = QComboBox()
        self.preset.setToolTip("The settings of the spaces that are trained")
        for name in PRESETS:
            self.preset.addItem(PRESET_TITLES[name], name)
        self.preset.addItem("As the model in use", "")
        self.degrade = QCheckBox("Also degraded")
        self.degrade.setToolTip("Test again with reverb, noise, a phone's bandwidth and MP3")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for title, control in (
            ("Test on", self.split),
            ("Files per instrument", self.most),
            ("Settings", self.preset),
        ):
            row.addWidget(label(title, role="muted"))
            row.addWidget(control)
            row.addSpacing(8)
            control.setAccessibleName(title)
            control.setMinimumWidth(64)
        row.addWidget(self.degrade)
        self._splits: dict[str, Plan] = {}
        self.split.currentIndexChanged.connect(self._enable)

    def offer(self, sounds: Sequence[LabelledSound], *, recognition: bool) -> None:
        """Fit the choices to these sounds, and to the recognition study or another."""
        collections = testable_collections(sounds)
        self._splits = (
            {"Leave out each collection": Plan(split=BY_COLLECTION)} if collections else {}
        )
        for name in collections:
            self._splits[f"Leave out “{name}”"] = Plan(split=BY_COLLECTION, leave_out=(name,))
        for folds in (5, 10):
            self._splits[f"{folds}-fold (within-collection)"] = Plan(split=K_FOLD, folds=folds)
        if recognition:
            self._splits["None: test the model in use"] = Plan(split=NO_SPLIT)
        chosen = self.split.currentText()
        self.split.clear()
        self.split.addItems(list(self._splits))
        self.split.setCurrentText(chosen)
        self.degrade.setVisible(recognition)

    def plan(self, settings_in_use: Settings) -> Plan:
        """What the controls say; `settings_in_use` are those of the current model."""
        chosen = self._splits[self.split.currentText()]
        settings = PRESETS.get(self.preset.currentData(), settings_in_use)
        if chosen.split == NO_SPLIT:
            settings = chosen.settings
        return replace(chosen, most=self.most.value() or None, settings=settings)

    @property
    def conditions(self) -> tuple[str, ...]:
        """The degradations to test under as well, if any."""
        return tuple(CONDITIONS) if self.degrade.isChecked() else ()

    def _enable(self) -> None:
        chosen = self._splits.get(self.split.currentText())
        self.preset.setEnabled(chosen is not None and chosen.split != NO_SPLIT)
