"""Outcomes and their figures, for the tests of the commands that read series."""

from importlib import import_module

from outbreaks import write_series

from epirun.scenario.load import Changes
from epirun.workflows.runner import Options, load


def outcome_of(command, scenario):
    return import_module(f"epirun.commands.{command}.command").compute(load(scenario, Changes()), Options(jobs=1))


def places(folder, counts, dates):
    """A variant for each named array of counts, which is its series `s`."""
    return {
        name: {"data": {"s": {"file": write_series(folder, values, dates, f"place{index}"), "kind": "new"}}}
        for index, (name, values) in enumerate(counts.items())
    }


def flat(text):
    return " ".join(text.split())


def title_of(figure):
    return flat(figure.get_suptitle())


def note_of(figure):
    return flat(figure.get_supxlabel())


def panel_titles(figure):
    return [flat(axes.get_title("left") or axes.get_title()) for axes in figure.axes]


def entries(legend):
    return [flat(text.get_text()) for text in legend.get_texts()]


def line(axes, label):
    return next(line for line in axes.lines if flat(line.get_label()) == label)


def band_range(axes, label):
    heights = next(band for band in axes.collections if band.get_label() == label).get_paths()[0].vertices[:, 1]
    return heights.min(), heights.max()
