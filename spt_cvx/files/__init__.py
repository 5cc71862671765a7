"""Reading and writing scenarios and results, with units."""

from spt_cvx.files.spreadsheet import spreadsheet_text
from spt_cvx.files.units import parse_quantity
from spt_cvx.files.writer import save_scenario

__all__ = ["parse_quantity", "save_scenario", "spreadsheet_text"]
