"""Runs Chromium with no window, no profile of the user's, and no traffic of its own."""

import os
import subprocess
import tempfile


def chromium(*words: str) -> str:
    """What Chromium prints, given these arguments."""
    flags = ["--headless", "--disable-gpu", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    with tempfile.TemporaryDirectory() as profile:
        command = ["chromium", *flags, f"--user-data-dir={profile}", *words]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
