"""What goes on a report's page."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from epirun.analysis.thresholds.numbers import thresholds
from epirun.commands.check.description import assumptions, distinct_models, equations
from epirun.commands.check.findings import threshold_sentences
from epirun.results import Outcome, Table
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.saving import yaml_text
from epirun.workflows.record import input_hashes, versions
from epirun.workflows.registry import PARTS
from epirun.writers.page import Page, PageSection
from epirun.writers.wording import merged_sentences

_MOST_FIGURES, _MOST_COLUMNS = 8, 8


def report_page(
    scenario: Scenario, calibrated: Scenario, described: Outcome, parts: dict[str, Outcome], outcome: Outcome
) -> Page:
    """A section for each part, then the model and its assumptions. `described` is the outcome of `check`."""

    def without_folders(text: str) -> str:
        """The page leaves its author's machine, where the folders mean nothing."""
        folders = {str(path.parent) for path in (*scenario.files, *map(Path, hashes))} - {".", os.sep}
        for folder in sorted(folders, key=len, reverse=True):
            text = re.sub(rf"(?<![\w/.]){re.escape(folder + os.sep)}", "", text)
        return text

    hashes, sections = input_hashes(scenario), []
    for command, part in parts.items():
        notes = part.findings[part.key_findings :]
        if PARTS[command].runs_on == "fitted" and "fit" in parts:
            notes = ["These runs use the fitted values.", *notes]
        warnings = [without_folders(warning) for warning in dict.fromkeys(part.warnings)]
        sections.append(PageSection(command, PARTS[command].heading, notes, warnings, part.summary, _captioned(part)))
    models = {variant.name: model_of(variant) for variant in calibrated.having("model").variants}
    if models:
        sentences = merged_sentences({name: threshold_sentences(thresholds(model)) for name, model in models.items()})
        listings = {names: equations(model) for names, model in distinct_models(models).items()}
        sections.append(PageSection("model", "The model", sentences, [], {}, _captioned(described), listings))
    if inputs := _assumptions(calibrated):
        sections.append(PageSection("assumptions", "Assumptions", [], [], inputs, [], is_prose=True))
    files = {Path(path).name: digest for path, digest in hashes.items()}
    text = without_folders(yaml_text(scenario.resolved()))
    seeds = outcome.record["seeds"]
    return Page(scenario.name, scenario.description, outcome.findings, sections, versions(), seeds, files, text)


def _captioned(part: Outcome) -> list[tuple[str, Callable[[], Any]]]:
    """The first few of the figures that have a caption, each with it."""
    captions = (part.captions.get(name) or part.captions.get(name.partition("_")[0]) for name in part.figures)
    return [(text, draw) for text, draw in zip(captions, part.figures.values(), strict=True) if text][:_MOST_FIGURES]


def _assumptions(scenario: Scenario) -> Table:
    """What the first variants share, and then where each differs."""
    own = {}
    for variant in scenario.variants[:_MOST_COLUMNS]:
        own[variant.name] = assumptions(model_of(variant)) if variant.spec.model else {}
        for label, series in (variant.spec.data or {}).items():
            filters = {**(variant.spec.where or {}), **(series.where or {})}
            chosen = [f"{column} is {' or '.join(values)}" for column, values in filters.items()]
            columns = [f"column {series.column}"] if series.column else []
            own[variant.name][f"series {label}"] = ", ".join([Path(series.file).name, series.kind, *columns, *chosen])
    rows = []
    for key in {key: None for inputs in own.values() for key in inputs}:
        users: dict[str, list[str]] = {}
        for name, inputs in own.items():
            users.setdefault(inputs.get(key, "none"), []).append(name)
        rows += [(key, "all" if len(users) == 1 else ", ".join(names), text) for text, names in users.items()]
    table = dict(zip(("input", "variants", "value"), np.array(rows, dtype=object).T, strict=False))
    return {name: column for name, column in table.items() if name != "variants" or len(own) > 1}
