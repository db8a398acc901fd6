"""The flags of `epirun fit`."""

from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(common: Common, engine: Engine = "auto") -> None:
    """Estimate a model's parameters from data, with intervals.

    FILE is a scenario with a `fit` section, which names the series to match and the parameters to estimate. An
    estimate that the data do not decide is flagged. Among the results is fitted.yaml, the scenario with the estimates
    in place. With `likelihood: particle`, the stochastic model is fitted, by a particle filter.

    Examples:
      Fit a model to simulated cases, and then run it with the estimates:
        epirun init --example simulated-fit
        epirun fit simulated-fit.yaml
        epirun simulate outputs/simulated-fit/fit/fitted.yaml
    """
    common.run("fit", engine=engine)
