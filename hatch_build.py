"""Puts files of `scenarios/` into the wheel and the sdist, and leaves out whatever a user has saved there."""

import runpy
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INIT = "epirun/commands/init"


class ScenariosHook(BuildHookInterface):
    """The sdist gets every scenario, and the wheel those that need no download."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Add the files. An editable install needs none, since it reads the checkout's."""
        self.scratch = tempfile.TemporaryDirectory()
        if version == "editable":
            return
        root, included = Path(self.root), build_data["force_include"]
        folder, shipped = root / "scenarios", runpy.run_path(str(root / INIT / "shipped.py"))
        scenarios, strays = shipped["shipped_scenarios"](folder), _untracked(folder)
        target = "scenarios" if self.target_name == "sdist" else f"{INIT}/scenarios"
        left_out = []
        for name, scenario in scenarios.items():
            if strays.intersection(scenario.files):
                self.app.display_warning(f"scenarios/{name}.yaml is left out, since git does not track all its files.")
            elif scenario.self_contained or self.target_name == "sdist":
                included |= {str(folder / file): f"{target}/{file}" for file in scenario.files}
            else:
                left_out.append(name)
        if self.target_name == "wheel":
            names = Path(self.scratch.name, shipped["LEFT_OUT"])
            names.write_text("".join(f"{name}\n" for name in left_out), encoding="utf-8")
            included[str(names)] = f"{target}/{names.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the file that was made for the wheel."""
        self.scratch.cleanup()


def _untracked(folder: Path) -> set[str]:
    """The files that git does not track, such as a user's own scenario and its data. None where git cannot tell."""
    if not (folder.parent / ".git").exists():
        return set()
    try:
        listed = subprocess.run(["git", "ls-files", "--others", "-z"], cwd=folder, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return set()
    return set(listed.stdout.decode(errors="surrogateescape").split("\0"))
