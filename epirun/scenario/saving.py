"""Scenario keys as YAML text that reads back as the same keys."""

from collections.abc import Mapping
from typing import Any

import yaml

from epirun.scenario.fields import ISO_DATE, NUMBER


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
