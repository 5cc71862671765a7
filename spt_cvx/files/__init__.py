"""Reading and writing scenarios and results, with units."""

from spt_cvx.files.quantities import parse_quantity
from spt_cvx.files.reader import load_scenario
from spt_cvx.files.results.document import load_result, save_result
from spt_cvx.files.tables.spreadsheet import spreadsheet_text
from spt_cvx.files.writer import save_scenario

__all__ = ["load_result", "load_scenario", "parse_quantity", "save_result", "save_scenario", "spreadsheet_text"]
