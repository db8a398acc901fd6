"""The flags of `epirun simulate`."""

from epirun.cli.common import Common, Draws, Engine, placed, with_common_options


@with_common_options
def command(common: Common, draws: Draws = None, engine: Engine = "auto") -> None:
    """Run a model, and write each variant's daily table, metrics and plots.

    FILE is a scenario with a `model`. Its variants are the alternatives that it lists under `variants`.

    Examples:
      Compare three courses of a second wave:
        epirun init --example second-wave-1
        epirun simulate second-wave-1.yaml

      Draw the plots as PDF files, for a paper:
        epirun init --example hospital-trigger
        epirun simulate hospital-trigger.yaml --plot-format pdf

      Try another value without editing the file:
        epirun init --example sir
        epirun simulate sir.yaml --set Rt=1.5 --out outputs/milder
    """
    common.run("simulate", placed({"draws": draws}), engine=engine)
