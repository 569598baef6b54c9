"""A batch plan: reports × zones × scenarios, each with its parameters."""

import itertools
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from waterrisk import checks
from waterrisk.checks import InputError
from waterrisk.report._build import _catalogue, _job
from waterrisk.report._common import _yaml
from waterrisk.report._common._parameters import refuse_unknown

PLAN_VERSION = 1
_MAX_RUNS = 100_000
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Run:
    """One report for one zone and scenario. `folder` is relative to the batch's output folder."""

    notebook: _catalogue.Notebook
    zone: str
    scenario: str
    layers: list[_job.Layer]
    folder: str


def read(path: Path) -> list[Run]:
    """The runs of a plan. Every parameter's name is checked here, before anything runs."""
    optional = {"parameters": None, "zones": None, "scenarios": None, "format_version": PLAN_VERSION}
    plan = checks.fields(str(path), _yaml.read(path), ["reports"], optional)
    if checks.integer(f"{path}: format_version", plan["format_version"], at_least=1) > PLAN_VERSION:
        raise InputError(f"{path} was written for a later waterrisk. Upgrade waterrisk to run it.")
    home = path.absolute().parent
    listed = plan["reports"] if isinstance(plan["reports"], list) else [plan["reports"]]
    if not listed or not all(isinstance(name, str) for name in listed):
        raise InputError(f"{path}: reports must list names, as in `reports: [thames_headroom]`.")
    notebooks = [_catalogue.find(home / name if name.endswith(".ipynb") else name) for name in listed]
    by_name = {notebook.name: notebook for notebook in notebooks}
    if len(by_name) < len(notebooks):
        raise InputError(f"{path}: reports names one report twice. Keep one.")

    common = _settings(plan["parameters"], by_name, f"{path}, parameters")
    zones, scenarios = (_variants(plan[axis], by_name, f"{path}, {axis}") for axis in ("zones", "scenarios"))
    if (total := len(zones) * len(scenarios) * len(notebooks)) > _MAX_RUNS:
        raise InputError(f"{path} asks for {total:,} runs, and the limit is {_MAX_RUNS:,}. Split the plan.")
    runs = []
    for zone, scenario, notebook in itertools.product(zones, scenarios, notebooks):
        blocks = [common, zones[zone], scenarios[scenario]]
        layers = [(values, home) for block in blocks for values in (block, block.get(notebook.name, {}))]
        # The site names the zone and the scenario, so that two runs' pages cannot be mistaken for each other.
        layers.insert(2, ({"site": zone} if zone else {}, home))
        sites = [values["site"] for values, _ in layers[:5] if values.get("site")]
        if scenario and sites:
            layers.insert(5, ({"site": f"{sites[-1]} ({scenario})"}, home))
        folder = "/".join(filter(None, [_folder_name(zone), _folder_name(scenario), notebook.name]))
        runs.append(Run(notebook, zone, scenario, layers, folder))
    return runs


def _variants(given: Any, notebooks: dict[str, _catalogue.Notebook], place: str) -> dict[str, dict[str, Any]]:
    """The zones, or the scenarios, by name. A plan that has none gets one without a name."""
    if not given:
        return {"": {}}
    if not isinstance(given, dict) or "" in given:
        raise InputError(f"{place}: write each as its name, a colon, and its parameters indented beneath.")
    folders: dict[str, str] = {}
    for name in given:
        if (other := folders.setdefault(_folder_name(name).lower(), name)) != name:
            raise InputError(f"{place}: {other} and {name} would share a folder. Rename one.")
    return {name: _settings(values, notebooks, f"{place}, {name}") for name, values in given.items()}


def _settings(given: Any, notebooks: dict[str, _catalogue.Notebook], place: str) -> dict[str, Any]:
    """Parameters for any report that has them. Those under a report's name are for that report alone."""
    values = given or {}
    if not isinstance(values, dict):
        raise InputError(f"{place}: write one `name: value` on each line.")
    known = {name for notebook in notebooks.values() for name in notebook.parameters}
    refuse_unknown(values, sorted(known | set(notebooks)), f" (in {place})")
    for name in set(values) & set(notebooks):
        values[name] = _settings(values[name], {name: notebooks[name]}, f"{place}, {name}")
    return values


def _folder_name(name: str) -> str:
    """A name that is a plain folder on every system."""
    safe = re.sub(r"[^\w-]+", "_", name).strip("_")[:60] or "_" * bool(name)
    return f"{safe}_" if _WINDOWS_DEVICES.fullmatch(safe) else safe
