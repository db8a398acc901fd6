"""What goes on a report's page."""

import os
import re
from pathlib import Path

from epirun.analysis.thresholds.numbers import thresholds
from epirun.commands.check.description import distinct_models, equations
from epirun.commands.check.findings import threshold_sentences
from epirun.commands.report.assumptions import assumptions_table
from epirun.commands.report.opening import opening
from epirun.results import Outcome, row_count
from epirun.scenario.load import Scenario
from epirun.scenario.model.building import model_of
from epirun.scenario.saving import yaml_text
from epirun.workflows.notices import lone_location, with_location
from epirun.workflows.record import input_hashes, versions
from epirun.workflows.registry import PARTS
from epirun.writers.omissions import first_of
from epirun.writers.page import Page, PageFigure, PageSection
from epirun.writers.page_tables import page_table
from epirun.writers.wording import merged_sentences

_MOST_FIGURES, _MOST_SENTENCES = 8, 12
NOT_THE_DECISION = "The following runs have the scenario's own values, not those of the decision."


def is_beside_a_decision(command: str, parts: dict[str, Outcome]) -> bool:
    """Whether a part's results could be mistaken for those of the chosen values."""
    return command in ("simulate", "project") and "optimise" in parts


def report_page(
    scenario: Scenario, calibrated: Scenario, described: Outcome, parts: dict[str, Outcome], outcome: Outcome
) -> Page:
    """The opening, a section for each part, then the model and its assumptions. `described` is from `check`."""

    def without_folders(text: str) -> str:
        """The page leaves its author's machine, where the folders mean nothing."""
        folders = {str(path.parent) for path in (*scenario.files, *map(Path, hashes))} - {".", os.sep}
        for folder in sorted(folders, key=len, reverse=True):
            text = re.sub(rf"(?<![\w/.]){re.escape(folder + os.sep)}", "", text)
        return text

    hashes, sections = input_hashes(scenario), list[PageSection]()
    models = {variant.name: model_of(variant) for variant in calibrated.having("model").variants}
    captioned = {command: _captioned(command, part) for command, part in parts.items()}
    first = opening(parts, captioned, models, scenario)
    for command, part in parts.items():
        # A paragraph for each variant is easier to take in after the table.
        sentences = [] if command == "simulate" and len(models) > 1 else part.findings[: part.key_findings]
        if command == "project" and row_count(part.summary) > 1:
            sentences = []
        details = part.findings[len(sentences) :]
        if PARTS[command].runs_on == "fitted" and "fit" in parts:
            sentences = ["These runs use the fitted values.", *sentences]
        if is_beside_a_decision(command, parts):
            sentences = [NOT_THE_DECISION, *sentences]
        # Several parts may read the same data, and warn of the same thing.
        given = {warning for section in sections for warning in section.warnings}
        warnings = [text for text in dict.fromkeys(map(without_folders, part.warnings)) if text not in given]
        table = page_table(part.summary, part.glossary)
        figures, note = first_of([f for f in captioned[command] if f is not first.figure], _MOST_FIGURES, "plots")
        note = note and f"{note} The command “epirun {command}” draws more."
        heading = PARTS[command].heading
        sections.append(PageSection(command, heading, sentences, warnings, table, details, figures, note=note))
    if models:
        by_variant = {name: threshold_sentences(thresholds(model)) for name, model in models.items()}
        sentences, note = first_of(merged_sentences(by_variant), _MOST_SENTENCES, "statements")
        location = lone_location(scenario, calibrated.having("model").variants)
        sentences = [with_location(text, location) for text in sentences]
        listings = {names: equations(model) for names, model in distinct_models(models).items()}
        diagrams, note = _captioned("check", described), " ".join([note, *described.undrawn]).strip()
        sections.append(PageSection("model", "The model", sentences, figures=diagrams, listings=listings, note=note))
    if inputs := assumptions_table(calibrated):
        sections.append(PageSection("assumptions", "Assumptions", table=inputs))
    files = {Path(path).name: digest for path, digest in hashes.items()}
    text = without_folders(yaml_text(scenario.resolved()))
    return Page(scenario.name, scenario.description, first, sections, versions(), outcome.record["seeds"], files, text)


def _captioned(command: str, part: Outcome) -> list[PageFigure]:
    """The figures that have a caption, each with it."""
    captions = {name: part.captions.get(name) or part.captions.get(name.partition("_")[0]) for name in part.figures}
    return [PageFigure(f"{command}/{name}", text, part.figures[name]) for name, text in captions.items() if text]
