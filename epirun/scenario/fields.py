"""The kinds of value in a scenario file.

Every YAML scalar arrives as the text that was typed, so the field decides what it means:
`NO` and `01001` are labels where a label is expected, and `4e7` is a number where a number is.
Checked text keeps its file and line, so nothing after the check needs the raw YAML.
"""

import datetime
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Self, TypeVar

import pydantic
from pydantic import BaseModel, BeforeValidator, Field, WithJsonSchema, model_validator
from pydantic_core import core_schema

from epirun.errors import Place
from epirun.scenario.document import Entries, Text

NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?(\d+(_\d+)*)?|\.\d+(_\d+)*)([eE][+-]?\d+)?", re.ASCII)
ISO_DATE = re.compile(r"(\d{4})-(\d{1,2})-(\d{1,2})(?:[T ]00:00(?::00)?Z?)?", re.ASCII)
COMMA_NUMBER = re.compile(r"[+-]?\d+(\.\d{3})*(,\d+)+(\.\d+)?([eE][+-]?\d+)?")


@dataclass(frozen=True)
class _Origin:
    """Where a section was written. Sections that say the same are equal wherever they stand."""

    entries: Entries = field(compare=False)


class Section(BaseModel):
    """A mapping with fixed keys. A validator's ValueError is shown as it is, with the file and line."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, defer_build=True, use_attribute_docstrings=True)

    _origin: _Origin = pydantic.PrivateAttr(init=False)

    @model_validator(mode="wrap")
    @classmethod
    def _note_origin(cls, written: Any, validate: Callable[[Any], Self], info: pydantic.ValidationInfo) -> Self:
        if info.context is not None:
            # Pydantic's error for an unknown key does not say which keys were valid.
            info.context[id(written)] = [field.alias or name for name, field in cls.model_fields.items()]
        section = validate(written)
        section._origin = _Origin(written)
        return section

    def place(self, key: str | None = None) -> Place:
        """The file and line of the section, or of one of its keys."""
        entries = self._origin.entries
        return entries.place if key is None else entries.key(key).place

    def given(self, *keys: str) -> list[str]:
        """Those of the keys that have a value."""
        return [key for key in keys if getattr(self, key if hasattr(self, key) else key + "_") is not None]

    def one_of(self, *keys: str) -> str:
        """The key that has a value, where exactly one must."""
        given = self.given(*keys)
        if len(given) != 1:
            found = " and ".join(f"`{key}`" for key in given)
            problem = f"Both {found} are given here." if given else "Something is missing here."
            raise ValueError(f"{problem} Give exactly one of {', '.join(f'`{key}`' for key in keys)}.")
        return given[0]


def _to_number(value: Any) -> float:
    text = str(value).strip()
    if COMMA_NUMBER.fullmatch(text):
        raise ValueError(
            f"'{text}' has a comma. In place of a decimal comma write a point (0.5), "
            "and write thousands as 40000 or 40_000."
        )
    if not NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError(f"'{text[:60]}' is not a number. Write it like 0.25, 4e7 or 40_000.")
    return float(text)


def _to_fraction(value: Any) -> float:
    above, slash, below = str(value).partition("/")
    if slash and not _to_number(below):
        raise ValueError(f"'{value}' divides by 0. Write it like 1 / 12 or 0.25.")
    return _to_number(above) / (_to_number(below) if slash else 1)


def _to_whole(value: Any) -> int:
    number = _to_number(value)
    if not number.is_integer():
        raise ValueError(f"'{value}' is not a whole number. Round it.")
    # Long seeds lose digits in a float.
    return int(value) if str(value).isdigit() else int(number)


def to_date(value: Any) -> datetime.date:
    """An ISO date, or else a ValueError whose text is for the user."""
    match = ISO_DATE.fullmatch(str(value).strip())
    if not match:
        raise ValueError(f"'{value}' is not a date. Write it as year-month-day, like 2020-03-23.")
    try:
        return datetime.date(*map(int, match.groups()))
    except ValueError:
        raise ValueError(f"'{value}' is not in the calendar. The order is year-month-day.") from None


def _to_date_or_day(value: Any) -> datetime.date | int:
    return _to_whole(value) if NUMBER.fullmatch(str(value).strip()) else to_date(value)


def _to_flag(value: Any) -> bool:
    words = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
    if str(value).lower() not in words:
        raise ValueError(f"'{value}' is neither true nor false. Write one of them.")
    return words[str(value).lower()]


def _to_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _keeping_place(text: Text, check: Callable[[str], str]) -> Text:
    """Pydantic's own check would hand back a plain str."""
    check(text)
    return text


def _json_types(*names: str) -> WithJsonSchema:
    return WithJsonSchema({"type": list(names)})


Item = TypeVar("Item")

# Editors read `4e7` as text, so every number may also be a string in the JSON Schema.
Number = Annotated[float, BeforeValidator(_to_number), _json_types("number", "string")]
Fraction = Annotated[float, BeforeValidator(_to_fraction), _json_types("number", "string")]
Whole = Annotated[int, BeforeValidator(_to_whole), _json_types("integer", "string")]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**64)]
Flag = Annotated[bool, BeforeValidator(_to_flag)]
Date = Annotated[datetime.date, BeforeValidator(to_date)]
DateOrDay = Annotated[datetime.date | int, BeforeValidator(_to_date_or_day), _json_types("string", "integer")]
# Text that knows its file and line, such as a key that the user names.
Name = Annotated[
    Text,
    pydantic.GetPydanticSchema(
        lambda *_: core_schema.no_info_wrap_validator_function(_keeping_place, core_schema.str_schema())
    ),
]
Label = Annotated[Name, _json_types("string", "number", "boolean")]
# A number or an expression. Where it stands for a time, it may also be a date.
Formula = Annotated[Name, _json_types("string", "number")]
OneOrMore = Annotated[list[Item], BeforeValidator(_to_list), _json_types("array", "string", "number", "boolean")]
