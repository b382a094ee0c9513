"""The architecture page shows the layers that the import contracts hold."""

import re
import tomllib
from pathlib import Path

REPO = Path(__file__).parents[1]


def test_the_diagram_has_the_rows_of_the_contracts():
    settings = tomllib.loads((REPO / "pyproject.toml").read_text(encoding="utf-8"))
    layers = {
        contract["containers"][0]: contract["layers"]
        for contract in settings["tool"]["importlinter"]["contracts"]
        if contract["type"] == "layers"
    }
    diagram = (REPO / "docs" / "architecture.md").read_text(encoding="utf-8").split("```")[1]
    rows = [re.split(r"\s{2,}", line.strip())[0] for line in diagram.strip().splitlines()]
    assert rows == ["timbre_gui", *layers["timbre_gui"], "engine", *layers["engine"]]
