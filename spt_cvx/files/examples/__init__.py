"""One small cell, written in each text format."""

from pathlib import Path

FORMATS = ("json", "toml", "csv")


def path(file_format: str) -> Path:
    """Return where the example in one of ``FORMATS`` is installed."""
    return Path(__file__).with_name(f"cell.{file_format}")
