"""Work on a scenario's values that is done once, however many variants inherit them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from epirun.errors import Problem
from epirun.scenario.document import Entries, Text
from epirun.scenario.model_files import ModelKeys, load_model
from epirun.scenario.names import names_in
from epirun.scenario.spec import Spec
from epirun.scenario.validation import Validated, validated

Found = TypeVar("Found")


class Inherited:
    """A cache by identity, since variants that inherit a value hold the same object.

    `interventions` are the names that a metric's `days_under` may have in any variant.
    """

    def __init__(self, remedies: Mapping[str, str], interventions: Sequence[str]) -> None:
        self._remedies, self.interventions = remedies, interventions
        # Each entry holds its value, so that no other object can take that identity.
        self._done: dict[tuple[Hashable, ...], tuple[Any, Any]] = {}
        self._sound: dict[tuple[str, int], tuple[Any, Validated[Spec]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # Identities mean nothing in another process.
        return Inherited, (self._remedies, self.interventions)

    def validated(self, document: Entries, problems: list[Problem]) -> Validated[Spec]:
        """Check a variant. No key of `Spec` is judged by another, so those found sound need no second look."""
        known = {key: self._sound[key, id(v)][1] for key, v in document.items() if (key, id(v)) in self._sound}
        rest = validated(Spec, document.without(*known), problems, self._remedies)
        faulty = {keys[0] for keys in rest.removed}
        for key in rest.document.keys() - faulty:
            for value in (document[key], rest.document[key]):
                self._sound[key, id(value)] = value, rest
        sources = dict.fromkeys(rest.document, rest) | known
        return Validated(
            rest.spec.model_copy(update={str(key): getattr(earlier.spec, key) for key, earlier in known.items()}),
            Entries.at(document.place, {key: sources[key].document[key] for key in document if key in sources}),
            rest.removed,
        )

    def model(self, choice: Text | Entries, files: list[Path]) -> ModelKeys:
        """`load_model`, once for each model."""
        model, read = self.once("model", lambda: _model_and_files(choice), choice)
        files += read
        return model

    def names_in(self, written: Any) -> set[str]:
        """`names_in`, once for each value."""
        return self.once("names", lambda: names_in(written), written)

    def once(self, task: Hashable, work: Callable[[], Found], *values: Any) -> Found:
        """The result of `work`, which must depend only on the `task` and the `values`, and must not be changed."""
        key = (task, *map(id, values))
        if key not in self._done:
            self._done[key] = values, work()
        found: Found = self._done[key][1]
        return found


def _model_and_files(choice: Text | Entries) -> tuple[ModelKeys, list[Path]]:
    files: list[Path] = []
    return load_model(choice, files), files
