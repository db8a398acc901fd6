"""Reads what a figure shows, without saving it."""

from matplotlib.colors import to_hex

from epirun.scenario.load import Changes
from epirun.workflows.runner import Options, load


def computed(compute, scenario, variants=None, **options):
    return compute(load(scenario, Changes(None, variants)), Options(jobs=1, **options))


def unwrapped(text):
    return " ".join(text.split())


def foot_note(figure):
    return unwrapped(figure.get_supxlabel())


def titled_panels(figure):
    return {unwrapped(axes.get_title() or axes.get_title("left")): axes for axes in figure.axes}


def legend_colours(legend):
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {
        unwrapped(text.get_text()): to_hex(
            handle.get_color() if hasattr(handle, "get_color") else handle.get_facecolor()
        )
        for text, handle in entries
    }


def labelled_lines(axes):
    return {unwrapped(line.get_label()): line for line in axes.lines if not line.get_label().startswith("_")}


def tick_texts(axis):
    return [unwrapped(label.get_text()) for label in axis.get_ticklabels()]
