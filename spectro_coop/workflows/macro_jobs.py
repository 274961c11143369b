"""What the TopSpin macros do: the workflows, with their inputs taken from the data set that is open."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spectro_coop.errors import InputError, hint
from spectro_coop.formats.output import refuse_existing
from spectro_coop.formats.parameters import MANIFEST_FILE
from spectro_coop.hardware.profile_files import changed_profile, load_profile
from spectro_coop.measure.folder import find_experiment
from spectro_coop.spectrometer.console import Console
from spectro_coop.spectrometer.export_folder import ExportFolder, load_export
from spectro_coop.spectrometer.plan import plan_text
from spectro_coop.spectrometer.procedure import (
    check_template,
    current_dataset,
    is_complete,
    read_current,
    set_up,
)
from spectro_coop.spectrometer.readback import reopen

# Beside the expnos, so that results travel with the data.
RESULTS_FOLDER = "spectro-coop"
Options = dict[str, Any]
_PROBLEM_OPTIONS = ("profile", "bandwidth", "family", "max_amplitude", "rf_scale", "slope", "seed")
_DESIGN_OPTIONS = (*_PROBLEM_OPTIONS, "duration", "max_duration", "quality", "max_phase_error")
_PROFILE_OPTIONS = ("offsets", "scans", "recycle_delay")
_EXPORT_OPTIONS = (*_PROFILE_OPTIONS, "experiment", "mixing_time", "increments", "read_pulse")
_DECOUPLING_OPTIONS = ("decouple", "decouple_90", "decouple_power")
_SWITCHES = ("yes", "dry_run", "decouple")
_WORDS = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}


def _free_result(dataset: Path, job: str, suffix: str = "") -> Path:
    paths = (dataset.parent / RESULTS_FOLDER / f"{job}-{number}{suffix}" for number in itertools.count(1))
    return next(path for path in paths if not path.exists())


def _path(text: str, dataset: Path) -> Path:
    """TopSpin's working folder means nothing to its user, so relative paths start beside the expnos."""
    return dataset.parent / Path(text).expanduser()


def _out(options: Options, dataset: Path, job: str, suffix: str = "") -> Path:
    return _path(options.pop("out"), dataset) if "out" in options else _free_result(dataset, job, suffix)


def _template(console: Console, options: Options) -> Path:
    """The open data set, checked before time is spent on a design. A profile may lie beside it."""
    template = current_dataset(console)
    check_template(console, template)
    if "profile" in options and _path(options["profile"], template).is_file():
        options["profile"] = _path(options["profile"], template)
    return template


def _design(console: Console, options: Options) -> dict[str, Any]:
    from spectro_coop.workflows.acquire import free_datasets
    from spectro_coop.workflows.design import design
    from spectro_coop.workflows.export import export
    from spectro_coop.workflows.loop_setup import console_facts

    template = _template(console, options)
    folder = _out(options, template, "design")
    refuse_existing([folder / MANIFEST_FILE])
    wishes: Any = {name: options.pop(name) for name in _DESIGN_OPTIONS if name in options}
    facts = console_facts(read_current(console, template), wishes, console.is_real)
    profile = changed_profile(load_profile(wishes.get("profile", "reference")), facts["profile"], str(template))
    result = design(**wishes | facts["band"] | {"profile": profile})
    if result.shortfall:
        raise InputError(f"nothing was set up: {result.shortfall}")
    export(result.design, out=folder, **options)
    exported = load_export(folder)
    targets = free_datasets(template.parent, exported)
    plan = plan_text(console, exported, targets, template)
    for index, target in enumerate(targets):
        set_up(console, exported, target, reference=index > 0, template=template)
    reopen(console, targets[0])
    quality, expnos = result.design.quality, " and ".join(target.name for target in targets)
    return {
        "summary": f"Quality {quality:.4f}. Check the receiver gain, then type zg in expno {expnos}.\n\n{plan}",
        "quality": quality,
        "design": str(folder),
        "data": str(targets[0]),
        "reference": str(targets[1]) if exported.has_reference else None,
    }


def _program(dataset: Path) -> str:
    try:
        return find_experiment(dataset).parameters("acqus").text("PULPROG")
    except InputError:
        return ""


def _exports(dataset: Path) -> Iterator[ExportFolder]:
    for manifest in sorted((dataset.parent / RESULTS_FOLDER).rglob(MANIFEST_FILE)):
        with suppress(InputError):
            yield load_export(manifest)


def _matching_reference(dataset: Path, export: ExportFolder) -> Path | None:
    """The nearest finished expno that ran this export's reference; of two, the later."""
    if not (export.has_reference and dataset.name.isdecimal()):
        return None
    expnos = [path for path in dataset.parent.iterdir() if path.name.isdecimal()]
    expnos.sort(key=lambda path: abs(int(path.name) - int(dataset.name) - 0.25))
    program = export.parameters(reference=True)["PULPROG"]
    return next((path for path in expnos if _program(path) == program and is_complete(path)), None)


def _measurement(console: Console, options: Options) -> tuple[Path, Options]:
    """The open data set, with its design and reference as named or as found beside it."""
    dataset = current_dataset(console)
    if not (dataset / "ser").exists():
        raise InputError(f"{dataset} holds no 2D data yet; type zg first")
    program = _program(dataset)
    export = next((one for one in _exports(dataset) if one.parameters()["PULPROG"] == program), None)
    found = {"design": export and export.path, "reference": export and _matching_reference(dataset, export)}
    return dataset, found | {name: _path(options[name], dataset) for name in found if name in options}


def _verify(console: Console, options: Options) -> dict[str, Any]:
    from spectro_coop.workflows.verify import verify

    dataset, inputs = _measurement(console, options)
    folder = _out(options, dataset, "verify")
    document = verify(dataset, **inputs, out=folder).document()
    used = [f"{name.capitalize()}: {path or 'none'}" for name, path in inputs.items()]
    lines = [f"Verdict: {document['verdict']}", *document["reasons"], *used, f"Report: {folder / 'report.html'}"]
    return {**document, "summary": "\n".join(lines)}


def _calibrate(console: Console, options: Options) -> dict[str, Any]:
    from spectro_coop.workflows.calibrate import calibrate

    dataset, inputs = _measurement(console, options)
    if inputs["design"] is None:
        raise InputError(f"no design for {dataset} lies in {dataset.parent / RESULTS_FOLDER}; name it with design=")
    file = _out(options, dataset, "profile", ".toml")
    document = calibrate(dataset, **inputs, out=file).document()
    lines = [f"New profile: {file}"]
    for name, fitted in document["parameters"].items():
        error = " (not determined, kept)" if name in document["undetermined"] else f" +- {fitted['error']:.2g}"
        lines.append(f"{name} = {fitted['value']:.4g}{error}")
    return {**document, "profile": str(file), "summary": "\n".join(lines)}


def _loop(console: Console, options: Options) -> dict[str, Any]:
    from spectro_coop.workflows.loop import loop

    template = _template(console, options)
    folder = _out(options, template, "loop")
    document = loop(**options, spectrometer=console, out=folder).document()
    if options.get("dry_run"):
        return {**document, "summary": f"Dry run: nothing was started.\n{document['plan']}"}
    headline = f"{'Passed' if document['passed'] else 'NOT passed'} after {len(document['rounds'])} round(s)."
    paths = {"Design": "design", "Profile": "profile", "NOESY, ready for zg": "noesy_dataset", "Report": "report"}
    lines = [f"{label}: {document[key]}" for label, key in paths.items() if document[key]]
    return {**document, "summary": "\n".join([headline, *lines])}


@dataclass(frozen=True)
class _Job:
    run: Callable[[Console, Options], dict[str, Any]]
    options: tuple[str, ...]


_JOBS = {
    "design": _Job(_design, (*_DESIGN_OPTIONS, *_EXPORT_OPTIONS, *_DECOUPLING_OPTIONS, "out")),
    "verify": _Job(_verify, ("design", "reference", "out")),
    "calibrate": _Job(_calibrate, ("design", "reference", "out")),
    "loop": _Job(_loop, (*_DESIGN_OPTIONS, *_PROFILE_OPTIONS, "rounds", "yes", "dry_run", "out")),
}


def _value(name: str, text: str) -> str | bool:
    if name in _SWITCHES:
        if text.lower() not in _WORDS:
            raise InputError(f"{name}: {text!r} should be yes or no")
        return _WORDS[text.lower()]
    return text


def _options(words: Sequence[str], known: Sequence[str]) -> Options:
    """From name=value words. A word without a name continues a path that had a blank; an empty value is none."""
    texts: dict[str, str] = {}
    for word in words:
        if match := re.fullmatch(r"(?:--)?([a-z][a-z0-9_-]*)=(.*)", word, re.DOTALL):
            texts[match[1].replace("-", "_")] = match[2]
        elif texts:
            texts[next(reversed(texts))] += f" {word}"
        elif word != "quiet":
            raise InputError(f"expected name=value, found: {word}")
    for name in texts.keys() - set(known):
        raise InputError(f"unknown option '{name}' ({hint(name, known)})")
    return {name: _value(name, value) for name, text in texts.items() if (value := text.strip().strip('"'))}


def run_job(job: str, console: Console, words: Sequence[str]) -> dict[str, Any]:
    """The workflow's JSON document, with a ``summary`` for the user whose first line can stand alone."""
    if job not in _JOBS:
        raise InputError(f"unknown job '{job}' ({hint(job, _JOBS)})")
    return _JOBS[job].run(console, _options(words, _JOBS[job].options))
