"""What reading and running a variant leaves behind, for the record and the user."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from epirun.data.store import locate
from epirun.scenario.document import Text

if TYPE_CHECKING:
    from epirun.data.reader import Reading


@dataclass
class VariantLog:
    """The files that were read, and the warnings given."""

    files: list[Path] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # By series. They go with the variant to another process, which so need not open the file again.
    readings: dict[str, "Reading"] = field(default_factory=dict)
    # Whether anything has asked for its model.
    has_model: bool = False

    def locate(self, file: Text, url: str | None = None, sha256: str | None = None) -> Path:
        """Find a file beside the scenario, under $EPIRUN_DATA or in the cache, and note it as an input."""
        self.files.append(locate(file.path, url, sha256, file.place))
        return self.files[-1]
