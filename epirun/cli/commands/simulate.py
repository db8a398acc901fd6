from epirun.cli.common import Common, Engine, with_common_options


@with_common_options
def command(common: Common, engine: Engine = "auto") -> None:
    """Run each variant, and write its daily table, metrics and plots."""
    from epirun.workflows.simulate import compute

    common.run("simulate", compute, engine=engine)
