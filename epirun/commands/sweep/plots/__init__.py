"""The figures of a sweep, chosen by its design: which there are, in what order, and how to read them."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from matplotlib.figure import Figure

from epirun.analysis.sweep.tally import Tally
from epirun.commands.sweep.plots.curves import curves_figure
from epirun.commands.sweep.plots.full_grid import heat_map_figure, response_figure, response_multiples
from epirun.commands.sweep.plots.sample import MOST_METRICS, Sample, metrics_of, samples_of
from epirun.commands.sweep.plots.sampled import scatter_figure, sensitivity_figure
from epirun.results import Outcome
from epirun.writers import style
from epirun.writers.names import file_names
from epirun.writers.omissions import first_of

# A figure's file name, the function that draws it, and its caption.
_Entry = tuple[str, Callable[[], Figure], str]
_RESPONSE = "Each point is one run. The steeper a line, the more the result depends on the value that was varied."
_HEAT_MAP = "Each cell is one run, at a pair of the values that were varied. The lighter it is, the higher the result."
_SENSITIVITY = "The longer a bar, the more that input matters for the result, over the range in which it was varied."
_CURVES = "The course of the epidemic across the runs. The wider the spread, the more it depends on what was varied."


def add_figures(outcome: Outcome, scenario: str, tallies: Mapping[str, Tally]) -> None:
    """Give the outcome its figures, led by those that show what the results depend on, and their captions."""
    samples = samples_of(scenario, tallies)
    outputs = dict.fromkeys(name for sample in samples.values() for name in sample.outputs)
    # Variants that step along the first one's first axis, and no other, share a figure.
    first_axis = list(next(iter(samples.values())).axes)[:1]
    on_line = {name: sample for name, sample in samples.items() if sample.is_grid and list(sample.axes) == first_axis}
    entries = list(_responses(on_line, outcome.undrawn))
    scatter_plots = {}
    for name, file in file_names(samples).items():
        sample, suffix = samples[name], f"_{file}" if len(samples) > 1 else ""
        if sample.is_grid and len(sample.axes) == 2:
            entries.append((f"heat_map{suffix}", partial(heat_map_figure, sample), _HEAT_MAP))
        elif name not in on_line:
            entries.append((f"sensitivity{suffix}", partial(sensitivity_figure, sample), _SENSITIVITY))
            scatter_plots[f"scatter{suffix}"] = partial(scatter_figure, sample)
    files = file_names(outputs)
    entries += [(f"curves_{files[name]}", partial(curves_figure, name, samples), _CURVES) for name in outputs]
    outcome.figures = {name: draw for name, draw, _ in entries} | scatter_plots
    outcome.captions = {name: caption for name, _, caption in entries}
    outcome.undrawn += dict.fromkeys(sample.undrawn for sample in samples.values() if sample.undrawn)


def _responses(samples: Mapping[str, Sample], undrawn: list[str]) -> Iterator[_Entry]:
    """One figure for a few variants. Many need one for each metric, of which the first is `response`."""
    if len(samples) > style.MOST_OVERLAID:
        metrics, cut = first_of(metrics_of(samples.values()), MOST_METRICS, "metrics", "get response plots")
        undrawn += [cut] if cut else []
        files = file_names(metrics)
        for metric in metrics:
            name = "response" if metric == metrics[0] else f"response_{files[metric]}"
            yield name, partial(response_multiples, metric, samples), _RESPONSE
    elif samples:
        yield "response", partial(response_figure, samples), _RESPONSE
