"""From a file or a mapping to a checked scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from epirun.errors import EpirunError, InputError, Place, Problem, collected, did_you_mean, suggest
from epirun.model.columns import in_force_column
from epirun.scenario.document import Entries, Text, from_python
from epirun.scenario.effects import check_settings, check_varied
from epirun.scenario.faults import LocationFaults, in_order, map_all, raise_together, tried
from epirun.scenario.inherited import Inherited
from epirun.scenario.merging import merged, with_file
from epirun.scenario.model.building import model_of
from epirun.scenario.model_files import MOST_ANCESTORS
from epirun.scenario.names import mapping_at, names_in
from epirun.scenario.saving import factored
from epirun.scenario.spec import FILE_KEYS, FORMAT, MOST_LOCATED_VARIANTS, MOST_VARIANTS, Spec
from epirun.scenario.variant import LOCATION_MARK, Variant, setting_keys
from epirun.scenario.yaml_reader import read_yaml

Found = TypeVar("Found")


@dataclass(frozen=True)
class Changes:
    """What a command line or a call adds to a scenario."""

    # Parameters, `population` and `initial.E`.
    set: Mapping[str, Any] | None = None
    # The variants to run; by default, all.
    variants: Sequence[str] | None = None
    # A last layer of scenario keys, from a command's own options. `sweep.seed` changes that one key.
    keys: Mapping[str, Any] | None = None
    # True for a scenario from a run's record, whose names were judged when it first ran.
    recorded: bool = False
    # False where the data may not be at hand yet. `for_each` then makes no variants.
    reads_data: bool = True


@dataclass(frozen=True)
class Scenario:
    """A checked scenario: its variants, and where they came from."""

    name: str
    description: str
    # Those chosen to run, and all of them.
    variants: list[Variant]
    all_variants: list[Variant]
    # The scenario's file and those that it extends.
    files: list[Path]
    changes: Changes
    # The column whose values are the variants' locations.
    for_each: str = ""
    # By name, the variants that were chosen but are left out, with the reason.
    left_out: Mapping[str, str] = field(default_factory=dict)

    def map(self, work: Callable[[Variant], Found]) -> list[Found]:
        """The results of `work` for every chosen variant. The input errors of all of them are raised together."""
        results, errors = tried(self.variants, work, EpirunError if self.for_each else InputError)
        failed = {variant.location for variant in errors}
        if errors and any(variant.location not in failed for variant in self.variants):
            raise LocationFaults(errors, len(self.variants))
        raise_together(errors, len(self.variants))
        return results

    def without(self, errors: Mapping[Variant, EpirunError]) -> "Scenario":
        """The scenario without the locations of the variants that failed."""
        reasons = {variant.location: str(error) for variant, error in errors.items()}
        left_out = {v.name: str(errors.get(v, reasons[v.location])) for v in self.variants if v.location in reasons}
        chosen, every = ([v for v in own if v.location not in reasons] for own in (self.variants, self.all_variants))
        return replace(self, variants=chosen, all_variants=every, left_out={**self.left_out, **left_out})

    @cached_property
    def positions(self) -> dict[Variant, int]:
        """The index of each chosen variant."""
        return {variant: index for index, variant in enumerate(self.variants)}

    def having(self, key: str) -> "Scenario":
        """The scenario with only those of the chosen variants that have a key."""
        return self.keeping(lambda variant: getattr(variant.spec, key) not in (None, False))

    def keeping(self, is_kept: Callable[[Variant], bool]) -> "Scenario":
        """The scenario with only those of the chosen variants that pass a test."""
        return replace(self, variants=list(filter(is_kept, self.variants)))

    @cached_property
    def has_fit(self) -> bool:
        """Whether any variant has a `fit` section."""
        return any(variant.spec.fit for variant in self.all_variants)

    @cached_property
    def baselines(self) -> dict[str, Variant]:
        """By location, the variant against which cases and deaths averted are counted, where there is one."""
        return _baselines(self.all_variants, self.variants[0])

    def with_baseline(self) -> "Scenario":
        """With the baselines among the chosen variants, since they are needed even where they were not asked for."""
        baselines = {self.baselines.get(variant.location) for variant in self.variants}
        return replace(self, variants=[v for v in self.all_variants if v in self.positions or v in baselines])

    def head(self, name: str) -> dict[str, Any]:
        """The keys with which a copy of the scenario begins."""
        return {"format": FORMAT, "name": name} | ({"for_each": self.for_each} if self.for_each else {})

    def resolved(self) -> dict[str, Any]:
        """The plain keys of a scenario that gives the same variants from any folder."""
        return self.head(self.name) | factored(self.with_baseline().variants)


def load_scenario(path: str | Path, changes: Changes | None = None) -> Scenario:
    """Read and check a scenario file. All of its faults are raised together."""
    problems: list[Problem] = []
    return _scenario(read_yaml(Path(path), problems), Path(path).stem, [Path(path)], changes, problems)


def scenario_from_mapping(
    mapping: Mapping[str, Any], name: str = "scenario", changes: Changes | None = None
) -> Scenario:
    """Check a scenario given as Python dicts and lists. Its paths are relative to the working folder."""
    return _scenario(from_python(mapping, Place(name)), name, [], changes, [])


def _scenario(top: Entries, name: str, files: list[Path], changes: Changes | None, problems: list[Problem]) -> Scenario:
    changes = changes or Changes()
    layers = _ancestors(top, files, problems)
    stages: list[Entries] = []
    for layer in layers:
        stages.append(merged(stages[-1] if stages else Entries.at(top.place), layer, problems))
    base = Entries.at(top.place, stages[-1].without(*FILE_KEYS))
    options = from_python(changes.keys or {}, Place("the options"))
    column = _for_each(options if "for_each" in options else stages[-1])
    options = options.without("for_each")
    written = {key: (merged(base, own, problems), own) for key, own in _variant_layers(stages[-1], problems).items()}
    documents = [base, *(document for document, _ in written.values())]
    inherited = Inherited(_misspelt_keys(layers), _counted_interventions(documents, changes.recorded))
    variants = [
        Variant.checked(key, _with_options(document, options, problems), own, inherited, problems)
        for key, (document, own) in written.items()
    ]
    try:
        map_all(variants, lambda variant: variant.model_keys)
        if not changes.recorded and all(v.spec.model is not None or v.source.lacks("model") for v in variants):
            check_settings(layers, stages, variants, problems)
    except InputError as error:
        raise InputError(in_order([*problems, *error.problems])) from None
    _check_baselines(variants, bool(column), problems)
    _refuse_idle_period(options, variants, problems)
    is_located = bool(column and changes.reads_data and not problems)
    if column and is_located:
        # It reads the data, which a plain simulation need not be able to.
        from epirun.scenario.locations import for_each

        variants = for_each(column, variants, bool(stages[-1].get("variants")))
    chosen = _chosen(variants, changes.variants if is_located or not column else None, problems)
    if problems:
        with collected(problems):
            map_all([variant for variant in variants if variant.spec.model is not None], model_of)
        raise InputError(in_order(problems))
    variants = _with_settings(variants, chosen, changes.set or {})
    name = _text(top, "name") or name
    description = _text(base, "description")
    running = [variant for variant in variants if variant.name in chosen]
    return Scenario(name, description, running, variants, files, changes, str(column or ""))


def _for_each(document: Entries) -> Text | None:
    column = document.get("for_each")
    if column is not None and not (isinstance(column, Text) and column.strip()):
        remedy = "Write it like `for_each: region`."
        raise InputError("`for_each` must name one column of the data.", document.key("for_each").place, remedy)
    return column


def _refuse_idle_period(options: Entries, variants: list[Variant], problems: list[Problem]) -> None:
    for key in (key for key in options if key.startswith("period.")):
        if all(variant.source.lacks("data") for variant in variants):
            message = "This option cuts the scenario's data, and it has none."
            problems.append(Problem(message, options[key].place, "The simulated days are set by `start` and `days`."))


def _with_options(document: Entries, options: Entries, problems: list[Problem]) -> Entries:
    if "draws" in options:
        options = Entries.at(options.place, {**options, "draws": with_file(document.get("draws"), options["draws"])})
    document = merged(document, options.without(*(key for key in options if "." in key)), problems)
    for key in (key for key in options if "." in key):
        name, _, inner = key.partition(".")
        section = document.get(name) or Entries.at(key.place)
        if name == "nowcast" and isinstance(section, Text):
            # `true` stands for a section with no keys.
            section = Entries.at(key.place)
        if isinstance(section, Entries):
            section = section.without("until" if key == "period.through" else "")
            section.replace(Text(inner, getattr(options[key], "place", key.place)), options[key])
            document[document.key(name) if name in document else Text(name, key.place)] = section
    return document


def _text(document: Entries, key: str) -> str:
    if not isinstance(document.get(key) or "", str):
        raise InputError(f"`{key}` must be text.", document.key(key).place, "Put it in quotation marks.")
    return str(document.get(key) or "").strip()


def _ancestors(top: Entries, files: list[Path], problems: list[Problem]) -> list[Entries]:
    """The documents of the `extends` chain, oldest first."""
    layers = [top]
    while True:
        layer = layers[0]
        if layer.get("format") not in (None, str(FORMAT), f"{FORMAT}.0"):
            message = f"The scenario has format '{layer['format']}', but this epirun reads format {FORMAT}."
            raise InputError(message, layer.key("format").place, f"Upgrade epirun, or write `format: {FORMAT}`.")
        parent = layer.get("extends")
        if parent is None:
            return layers
        if not isinstance(parent, Text) or not parent:
            raise InputError("`extends` must name one file.", layer.key("extends").place, "Give its path.")
        layers.insert(0, read_yaml(parent.path, problems, parent.place))
        if any(parent.path.samefile(file) for file in files) or len(layers) > MOST_ANCESTORS:
            message = f"'{parent}' leads back to itself, or through more than {MOST_ANCESTORS} files."
            raise InputError(message, parent.place, "Break the circle of `extends`.")
        files.append(parent.path)


def _variant_layers(document: Entries, problems: list[Problem]) -> dict[str, Entries]:
    written = document.get("variants") or {}
    most = MOST_LOCATED_VARIANTS if document.get("for_each") else MOST_VARIANTS
    if not isinstance(written, dict) or len(written) > most:
        message = f"`variants` must be a mapping of up to {most:,} names to the keys that they change."
        raise InputError(message, document.key("variants").place, "Write it like {low: {parameters: {Rt: 1.5}}}.")
    layers = {}
    for name, own in written.items():
        if not name.strip() or (own != "" and not isinstance(own, Entries)):
            message = f"The variant '{name}' must have a name, and a mapping of the keys that it changes."
            problems.append(Problem(message, name.place, "Write it like low: {parameters: {Rt: 1.5}}."))
        own = own if isinstance(own, Entries) else Entries.at(name.place)
        for key in own:
            if key in FILE_KEYS:
                problems.append(Problem(f"A variant cannot have `{key}`.", key.place, "Move it to the top level."))
        layers[name] = own.without(*FILE_KEYS)
    return layers or {"base": Entries.at(document.place)}


def _misspelt_keys(layers: list[Entries]) -> dict[str, str]:
    """The remedies for unknown keys of the files. A variant is checked without FILE_KEYS, and cannot suggest those."""
    known = [*Spec.model_fields, *FILE_KEYS]
    unknown = (key for layer in layers for key in layer if key not in known)
    return {key: remedy for key in unknown if (remedy := did_you_mean(key, known))}


def _counted_interventions(documents: list[Entries], is_recorded: bool) -> list[str]:
    """Any variant's interventions whose days a metric or a goal counts. A record may lack that variant."""
    sections = {id(section): section for document in documents if (section := mapping_at(document, "metrics"))}
    metrics = [metric for section in sections.values() for metric in section.values() if isinstance(metric, dict)]
    goals = {id(section): section for document in documents if (section := mapping_at(document, "optimise"))}
    prefix = in_force_column("")
    counted = [
        name.removeprefix(prefix) for name in sorted(names_in([*metrics, *goals.values()])) if name.startswith(prefix)
    ]
    counted += [str(metric["days_under"]) for metric in metrics if "days_under" in metric]
    present = {name for document in documents for name in mapping_at(document, "interventions")}
    return [name for name in dict.fromkeys(counted) if is_recorded or name in present]


def _check_baselines(variants: list[Variant], are_located: bool, problems: list[Problem]) -> None:
    names = dict.fromkeys(variant.name for variant in variants)
    if are_located:
        names |= dict.fromkeys(name.rpartition(LOCATION_MARK)[2] for name in names)
    # Every variant may inherit the same misspelt name.
    remedy_for = cache(lambda name: suggest(name, names))
    for variant in variants:
        baseline, place = variant.spec.baseline, variant.place("baseline")
        if baseline is not None and baseline not in names:
            problems.append(Problem(f"The baseline '{baseline}' is not a variant.", place, remedy_for(baseline)))
        if "baseline" in variant.source.own and baseline != variants[0].spec.baseline:
            problems.append(Problem("A scenario has one baseline.", place, "Name it beside `variants`."))


def _chosen(variants: list[Variant], wanted: Sequence[str] | None, problems: list[Problem]) -> set[str]:
    """With `for_each`, a name may also be that of a location, or of a variant in all locations."""
    meanings: dict[str, set[str]] = {}
    for variant in variants:
        for name in filter(None, (variant.location, variant.local_name, variant.name)):
            meanings.setdefault(name, set()).add(variant.name)
    for name in wanted or ():
        if name not in meanings:
            problems.append(Problem(f"There is no variant '{name}'.", Place("--variant"), suggest(name, meanings)))
    return {chosen for name in wanted or meanings for chosen in meanings.get(name, ())}


def _baselines(variants: list[Variant], naming: Variant) -> dict[str, Variant]:
    name = naming.spec.baseline or "baseline"
    return {variant.location: variant for variant in variants if variant.local_name == name}


def _with_settings(variants: list[Variant], chosen: set[str], settings: Mapping[str, Any]) -> list[Variant]:
    if not settings:
        return variants
    changed, places = [], {name: Place(f"--set {name}") for name in settings}
    baselines = _baselines(variants, variants[0])
    others = [own for own in variants if own.name in chosen and own is not baselines.get(own.location)]
    choices = {name for variant in others if variant.spec.optimise for name in variant.spec.optimise.choose}
    replaced = {location: baseline.own_names - choices for location, baseline in baselines.items()}
    for other in others:
        for name in (name for name in settings if name in replaced.get(other.location, ())):
            other.warn(f"--set {name} replaces the baseline's own value too, which changes what is averted.")
    for variant in variants:
        # To fix a choice is to fix the measure, which the baseline is without.
        kept = choices & variant.own_names if variant is baselines.get(variant.location) else set()
        given = [name for name in settings if name not in kept]
        names = [name for name in given if not name.startswith("initial.") or variant.can_vary(name)]
        values = {Text(name, places[name]): from_python(settings[name], places[name]) for name in names}
        changed.append(variant.changed(setting_keys(values), given))
        changed[-1].log.warnings += variant.log.warnings
        changed[-1].log.files += variant.log.files
    check_varied(places, "Setting", [variant for variant in changed if variant.name in chosen])
    return changed
