"""The judges, from the repository's folder ``oracle/``. They take this name to leave ``oracle`` to the user.

This file serves a checkout and an editable install. A wheel holds the folder itself in its place.
"""

from pathlib import Path

__path__ = [str(Path(__file__).resolve().parents[1] / "oracle")]
