"""Write the generated pages, and bring the printed output and the pictures of every page up to date."""

import argparse
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from docs.make import GENERATED, PAGES
from docs.make.snippets import with_real_output

parser = argparse.ArgumentParser(prog="python -m docs.make", description=__doc__)
parser.add_argument("pages", nargs="*", type=Path, metavar="PAGE", help="such as README.md (default: all)")

for page in parser.parse_args().pages or PAGES:
    print(page.name, flush=True)
    text = GENERATED[page.resolve()]() if page.resolve() in GENERATED else page.read_text(encoding="utf-8")
    if "```text output" in text:
        with TemporaryDirectory() as folder:
            text = with_real_output(text, Path(folder))
            for picture in re.findall(r"!\[[^]]*\]\(([^)]*)\)", text):
                if (drawn := Path(folder, Path(picture).name)).exists():
                    shutil.copyfile(drawn, page.parent / picture)
    page.write_text(text, encoding="utf-8")
