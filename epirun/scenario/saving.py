"""Writing variants back, as keys and YAML that mean the same from any folder, for run.json and fitted.yaml."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from epirun.scenario.fields import ISO_DATE, NUMBER
from epirun.scenario.labels import without_labels
from epirun.scenario.model_files import is_yaml_file
from epirun.scenario.variant import Variant

# Under these keys, `file` would be one of the user's own names.
_USER_NAMED = ("parameters", "initial", "disease_free", "where", "set", "multiply", "priority", "strata", "diffusion")


def resolved(variant: Variant, effective_only: bool = False) -> dict[str, Any]:
    """The variant's keys as typed, but with absolute paths and with its model file written in."""
    plain: dict[str, Any] = _plain(variant.source.document, ())
    choice = variant.spec.model
    if choice and (not isinstance(choice, str) or is_yaml_file(choice)):
        plain["model"] = _plain(variant.model_keys.document, ("model",))
    if effective_only and "parameters" in plain:
        effective = variant.effective_names()
        plain["parameters"] = {key: value for key, value in plain["parameters"].items() if key in effective}
    return plain


def factored(variants: Sequence[Variant], effective_only: bool = False) -> dict[str, Any]:
    """The keys that the variants share, and under `variants` the rest. A variant's own value stays so."""
    plain = {variant: resolved(variant, effective_only) for variant in variants}
    first, *others = plain.values()
    shared = {key: value for key, value in first.items() if all(keys.get(key) == value for keys in others)}
    # A variant's own distribution replaces its own value, as an inherited one does not.
    if any("draws" in variant.source.own and variant.spec.draws and variant.spec.draws.sample for variant in variants):
        shared.pop("draws", None)
    own = {v: {key: keys[key] for key in keys if key not in shared} for v, keys in plain.items()}
    for key, prefix in (("parameters", ""), ("initial", "initial.")):
        entries = {variant: keys.get(key, {}) for variant, keys in plain.items()}
        shared[key] = inherited = _inherited(entries, prefix)
        for variant, held in entries.items():
            changed = {n: _plain(labels, (key, n)) for n in held if (labels := variant.own_labels(prefix + n))}
            changed |= {n: value for n, value in held.items() if prefix + n in variant.own_names}
            own[variant][key] = changed | dict.fromkeys(inherited.keys() - held.keys())

    def filled(keys: dict[str, Any]) -> dict[str, Any]:
        return {key: value for key, value in keys.items() if value or key not in ("parameters", "initial")}

    return filled(shared) | {"variants": {variant.name: filled(keys) for variant, keys in own.items()}}


def _inherited(entries: Mapping[Variant, dict[str, Any]], prefix: str) -> dict[str, Any]:
    """The parameters or initial counts that any variant takes from the scenario, without the labels it gives them."""
    inherited: dict[str, Any] = {}
    for variant, held in entries.items():
        for name, written in held.items():
            labels = variant.own_labels(prefix + name)
            entry = without_labels(written, labels)
            if prefix + name in variant.own_names or not entry:
                continue
            # A variant's own label hides the scenario's, which another variant's entry may still have.
            if not labels or name not in inherited:
                inherited[name] = entry
    return inherited


def _plain(written: Any, keys: tuple[str, ...]) -> Any:
    if isinstance(written, dict):
        return {str(key): _plain(value, (*keys, key)) for key, value in written.items()}
    if isinstance(written, list):
        return [_plain(item, keys) for item in written]
    if written is None:
        return None
    is_path = (
        keys[:2] in (("backtest", "against"), ("score", "forecasts"), ("draws",))
        or keys == ("forecast", "hub", "tasks")
        or (keys[-1] == "file" and keys[-2] not in _USER_NAMED)
    )
    return os.path.abspath(written.path) if is_path else str(written)  # noqa: PTH100 (keeps links)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _as_typed(dumper: _Dumper, text: str) -> yaml.Node:
    """Numbers, dates and flags are text in a scenario, and need no quotation marks."""
    is_bare = NUMBER.fullmatch(text) or ISO_DATE.fullmatch(text) or text in ("true", "false")
    tag = dumper.resolve(yaml.ScalarNode, text, (True, False)) if is_bare else "tag:yaml.org,2002:str"
    return dumper.represent_scalar(tag, text)


_Dumper.add_representer(str, _as_typed)


def yaml_text(keys: Mapping[str, Any]) -> str:
    """The keys as YAML, in their own order."""
    return yaml.dump(
        dict(keys), Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    )


def number_as_typed(value: float) -> str:
    """A number with all of its digits, with the point that other YAML readers need before an exponent."""
    digits, mark, exponent = repr(float(value)).partition("e")
    return (digits if "." in digits else f"{digits}.0") + mark + exponent
