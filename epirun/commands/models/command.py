"""The built-in models as text."""

from epirun.errors import InputError, suggest
from epirun.scenario.model_files import builtin_models
from epirun.scenario.yaml_reader import read_yaml


def model_listing() -> str:
    """Each built-in model with its compartments, inputs and outputs."""
    lines = []
    for name, path in builtin_models().items():
        model = read_yaml(path, [])
        values = {
            key: entry["value"] if isinstance(entry, dict) else entry for key, entry in model["parameters"].items()
        }
        inputs = [f"{key} = {value}" for key, value in values.items() if value[0].isdigit()]
        lines += [
            f"{name}: {model['description']}",
            f"  compartments  {', '.join(model['compartments'])}",
            f"  inputs        {', '.join(inputs)}",
            f"  outputs       {', '.join(model['outputs'])}",
        ]
    return "\n".join([*lines, "", "`epirun models NAME` shows a model in full.", ""])


def model_text(name: str) -> str:
    """The YAML of a built-in model."""
    models = builtin_models()
    if name not in models:
        raise InputError(f"There is no built-in model '{name}'.", None, suggest(name, models))
    return models[name].read_text(encoding="utf-8")
