"""Finding a scenario's model, and the models that it extends."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import epirun.model
from epirun.errors import InputError, Problem, did_you_mean, suggest
from epirun.scenario.document import Entries, Text
from epirun.scenario.labels import only_labels, only_selects
from epirun.scenario.merging import merged
from epirun.scenario.sections.model import FlowSection, ModelSection, OutputSection
from epirun.scenario.sections.values import ParameterValue
from epirun.scenario.validation import validated
from epirun.scenario.yaml_reader import read_yaml

BUILTIN_FOLDER = Path(epirun.model.__file__).parent / "builtin"
MOST_ANCESTORS = 20

_BY_NAME = ("parameters", "flows", "outputs", "compartment_labels")


@dataclass(frozen=True)
class ModelKeys:
    """A model's checked keys, with all that it inherits. `document` has the same keys as they were typed."""

    document: Entries
    compartments: list[Text] = field(default_factory=list)
    compartment_labels: dict[Text, Text] = field(default_factory=dict)
    rest: Text | None = None
    parameters: dict[Text, ParameterValue] = field(default_factory=dict)
    flows: dict[Text, FlowSection] = field(default_factory=dict)
    outputs: dict[Text, OutputSection] = field(default_factory=dict)


def builtin_models() -> dict[str, Path]:
    """The file of each built-in model, by name, simplest first."""
    paths = sorted(BUILTIN_FOLDER.glob("*.yaml"), key=lambda path: (len(path.stem), path.stem))
    return {path.stem: path for path in paths}


def is_yaml_file(path: str | os.PathLike[str]) -> bool:
    """Whether it is a scenario or a model, and not a data file or the name of a built-in model."""
    return Path(path).suffix.lower() in (".yaml", ".yml")


def is_builtin(text: Text) -> bool:
    """Whether the text stands in a built-in model, and not in a file of the user's."""
    return text.folder == BUILTIN_FOLDER


def load_model(choice: Text | Entries, files: list[Path]) -> ModelKeys:
    """The model that a scenario names or holds. The user's files that were read are added to `files`."""
    document = model_document(choice, files)
    checked = ModelSection.model_validate(document.without("description"))
    return ModelKeys(document, **{key: getattr(checked, key) for key in checked.model_fields_set})


def model_document(choice: Text | Entries, files: list[Path], depth: int = 0) -> Entries:
    """The model as typed, merged with those that it extends."""
    problems: list[Problem] = []
    if isinstance(choice, Text):
        if depth > MOST_ANCESTORS:
            raise InputError(f"The model '{choice}' extends itself.", choice.place, "Break the circle.")
        path = _model_file(choice)
        choice = read_yaml(path, problems, choice.place)
        if path.parent != BUILTIN_FOLDER:
            files.append(path)
    # An empty section is no fault, and in a model file `format` is allowed as it is in a scenario.
    idle = [
        key for key, value in choice.items() if (key in _BY_NAME and value == "") or (key, value) == ("format", "1")
    ]
    own = validated(ModelSection, choice.without(*idle), problems).document
    if problems:
        raise InputError(problems)
    parent = model_document(own["extends"], files, depth + 1) if "extends" in own else Entries.at(own.place)
    model = merged(parent, own.without("extends"), problems, _BY_NAME)
    model.place = own.place
    if "compartments" in own:
        inherited = parent.get("compartments", [])
        model["compartments"] = inherited + [name for name in own["compartments"] if name not in inherited]
    if not model.get("compartments"):
        problems.append(Problem("The model has no `compartments`.", own.place, "List them, as in [S, I, R]."))
    for name in (name for name, output in model.get("outputs", {}).items() if only_labels(output)):
        remedy = f"{suggest(name, parent['outputs'])} " if parent.get("outputs") else ""
        message = f"The output '{name}' has only labels, and the model inherits none of that name."
        problems.append(Problem(message, name.place, f"{remedy}A new output needs `count` or `level`."))
    for name in (name for name, flow in own.get("flows", {}).items() if only_selects(flow)):
        if name not in parent.get("flows", {}):
            message = f"The flow '{name}' only names groups, and the model inherits none of that name."
            remedy = did_you_mean(name, model["flows"].keys() - {name}) or "A new flow needs a `rate` or a `total`."
            problems.append(Problem(message, name.place, remedy))
        else:
            flows = Entries.at(name.place, {name: model["flows"][name]})
            validated(ModelSection, Entries.at(own.place, {own.key("flows"): flows}), problems)
    if problems:
        raise InputError(problems)
    return model


def _model_file(name: Text) -> Path:
    if is_yaml_file(name):
        return name.path
    models = builtin_models()
    if name not in models:
        remedy = f"{suggest(name, models)} The name of a model file ends in .yaml."
        raise InputError(f"There is no built-in model '{name}'.", name.place, remedy)
    return models[name]
