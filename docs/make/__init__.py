"""What writes the generated parts of the manual. Run ``python -m docs.make`` in a checkout."""

from pathlib import Path

from docs.make import api, catalogue

DOCS = Path(__file__).parent.parent
GENERATED = {DOCS / "api.md": api.page, DOCS / "catalogue.md": catalogue.page}
PAGES = [DOCS.parent / "README.md", DOCS.parent / "CONTRIBUTING.md", *sorted({*DOCS.glob("*.md"), *GENERATED})]
