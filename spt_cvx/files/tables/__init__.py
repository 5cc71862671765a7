"""Tables of links, as text or as a workbook. ``links`` reads one; the rest are its steps."""
