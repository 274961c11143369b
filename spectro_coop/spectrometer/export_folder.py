"""An export folder as it is on disk, which a user may have edited."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import ConfigDict, Field

from spectro_coop.core.ensemble import Band
from spectro_coop.errors import InputError
from spectro_coop.formats.document import Section, read_json, require_format, validate
from spectro_coop.formats.parameters import (
    LIST_FOLDERS,
    MANIFEST_FILE,
    MANIFEST_FORMAT,
    PARAMETERS_FILE,
    PROFILE_FILE,
    REFERENCE_PARAMETERS_FILE,
    read_parameters,
)
from spectro_coop.formats.text import PathText, read_text
from spectro_coop.hardware.profile import Profile
from spectro_coop.hardware.profile_files import load_profile
from spectro_coop.spectrometer.console import Directory

_PLACEHOLDER_MARK = re.compile(r"^\s*#\s*placeholder_power\b", re.MULTILINE | re.IGNORECASE)
_KINDS: tuple[Directory, ...] = ("pp", "wave", "f1")
_Positive = Annotated[float, Field(gt=0)]


class _Record(Section):
    model_config = ConfigDict(extra="ignore")


class ShapeRecord(_Record):
    role: str
    duration_s: _Positive


class Manifest(_Record):
    """What acquisition needs of ``export.json``."""

    experiment: str
    placeholder_power: bool
    nucleus: str
    frequency_hz: _Positive
    bands: tuple[Band, ...]
    hard_90_s: _Positive
    hard_power_w: _Positive | None = None
    max_power_w: _Positive | None = None
    min_attenuation_db: float | None = None
    decoupling_power_w: _Positive | None = None
    decoupling_attenuation_db: float | None = None
    experiment_time_s: _Positive
    shapes: tuple[ShapeRecord, ...]


@dataclass(frozen=True)
class ExportFolder:
    """``parameter_sets`` maps a file's name to its parameters: the experiment, then its reference if it has one."""

    path: Path
    manifest: Manifest
    parameter_sets: Mapping[str, Mapping[str, str]]
    placeholder_power: bool

    @property
    def has_reference(self) -> bool:
        return REFERENCE_PARAMETERS_FILE in self.parameter_sets

    def parameters(self, reference: bool = False) -> Mapping[str, str]:
        if reference and not self.has_reference:
            raise InputError(f"{self.path} has no {REFERENCE_PARAMETERS_FILE}")
        return self.parameter_sets[REFERENCE_PARAMETERS_FILE if reference else PARAMETERS_FILE]

    def profile(self) -> Profile:
        return load_profile(self.path / PROFILE_FILE)

    def lists(self) -> list[tuple[Directory, Path]]:
        """Pulse programs, shapes and frequency lists, without the hidden files that a file manager leaves."""
        return [
            (kind, file)
            for kind in _KINDS
            for file in sorted((self.path / LIST_FOLDERS[kind]).glob("*"))
            if file.is_file() and not file.name.startswith(".")
        ]


ExportSource = ExportFolder | PathText


def is_export(path: PathText) -> bool:
    folder = Path(path)
    return folder.name == MANIFEST_FILE or (folder / MANIFEST_FILE).exists() or (folder / PARAMETERS_FILE).exists()


def load_export(source: ExportSource) -> ExportFolder:
    """An export from its folder or its ``export.json``."""
    if isinstance(source, ExportFolder):
        return source
    folder = Path(source).parent if Path(source).name == MANIFEST_FILE else Path(source)
    document = read_json(folder / MANIFEST_FILE)
    require_format(document, MANIFEST_FORMAT, str(folder / MANIFEST_FILE))
    manifest = validate(Manifest, document, str(folder / MANIFEST_FILE))
    names = [PARAMETERS_FILE]
    if manifest.experiment != "profile" and (folder / REFERENCE_PARAMETERS_FILE).exists():
        names.append(REFERENCE_PARAMETERS_FILE)
    parameter_sets = {name: read_parameters(folder / name) for name in names}
    for name, parameters in parameter_sets.items():
        if not parameters.get("PULPROG"):
            raise InputError(f"{folder / name}: PULPROG is missing")
    marked = any(_PLACEHOLDER_MARK.search(read_text(folder / name)) for name in names)
    return ExportFolder(folder, manifest, parameter_sets, manifest.placeholder_power or marked)
