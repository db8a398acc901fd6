"""The version, which the build reads from here."""

__version__ = "1.1.0"
