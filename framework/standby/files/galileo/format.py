"""Galileo as a file format."""

from collections.abc import Mapping
from typing import Any

from standby.files.analysis import Analysis
from standby.files.formats import FileFormat
from standby.files.galileo.building import build
from standby.files.galileo.exporting import export
from standby.files.galileo.parsing import parse
from standby.files.reading import from_dict
from standby.files.writing import to_dict
from standby.systems.system import System


class Galileo(FileFormat):
    key = ".dft"

    def read(self, text: str) -> dict[str, Any]:
        return to_dict(self._load(text, {})[0])

    def write(self, data: dict[str, Any]) -> str:
        return export(from_dict(data))

    def _load(self, text: str, parameters: Mapping[str, object]) -> tuple[System, Analysis]:
        return build(parse(text, parameters)), Analysis()

    def _dump(self, system: System, analysis: Analysis) -> str:
        return export(system)
