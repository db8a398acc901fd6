"""The flags of `epirun compare`."""

from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(common: Common, engine: Engine = "auto") -> None:
    """Project an epidemic's final size with logistic, SIR and SEIR curves.

    FILE is a scenario with a `compare` section. Given enough variants, such as countries, it also tests whether the
    curves' projections differ. To compare the variants of a model, use `epirun simulate`.

    Examples:
      Project the size of a first wave from its first ten weeks:
        epirun init --example simulated-compare
        epirun compare simulated-compare.yaml
    """
    common.run("compare", engine=engine)
