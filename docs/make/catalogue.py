"""catalogue.md: every entry, from its own file."""

from itertools import groupby

from docs.make.api import NOTICE, wrapped
from spt_cvx.catalogue import NOTATION, entries

INTRODUCTION = """\
{notice}
# Catalogue

{count} closed forms, each with its problem as a CVXPY model in SI units. The tests verify each formula over the ranges
below, with `--exact`. They also see each *slip*, a wrong version of the formula, fail.

## Use an entry

Every formula is a plain function. It takes the inputs in the order of its table, or by name.

```python
from spt_cvx.catalogue.water_filling import water_filling

print(water_filling(gain=[1e-12, 5e-13, 1e-14], noise=1e-13, budget=0.5))
```

```text output
[0.3 0.2 0. ]
```

To check a function of your own, let it take all of the entry's inputs, by their names. It returns the variable, or a
dict by name if there are several. A [MATLAB file](matlab.md) works too.

```python title="mine.py"
import numpy as np


def even_split(gain, noise, budget):
    return np.full(len(gain), budget / len(gain))
```

```sh
spt-cvx verify mine.py:even_split --against water-filling --examples 20 --no-save  # exit 1
```

| Command or call | What it does |
|---|---|
| `spt-cvx catalogue [ENTRY]` | Lists the entries, or shows one. `--json` prints the same as data |
| `spt-cvx catalogue [ENTRY] --check` | Verifies each formula and slip. It takes `--examples`, `--seed`, `--workers` |
| `spt_cvx.catalogue.entries()` | Returns each `Entry` by name, with its `claim`, `source` and `slips` |
| `spt_cvx.catalogue.claim_against(name, function)` | Returns the `Claim` that your function solves an entry |

[CONTRIBUTING.md](../CONTRIBUTING.md#add-a-catalogue-entry) says how to add an entry.

## The entries

{notation}
A name in a shape is a length, which is the same wherever the entry uses that name.

| Topic | Entries |
|---|---|
"""


def _section(entry):
    facts = entry.to_dict()
    problem, _, symbols = entry.statement.rpartition("\n\n")
    problem = "\n".join(line.removeprefix("    ") for line in problem.splitlines())
    rows = [
        f"| `{name}` | {' × '.join(map(str, one['shape']))} | {one['text']} |" for name, one in facts["inputs"].items()
    ]
    lengths = "".join(f"{name} is {least} to {most}. " for name, (least, most) in entry.sizes.items())
    answer = "the optimal value" if facts["gives"] == "value" else ", ".join(f"`{name}`" for name in entry.variables)
    notes = [f"Source: {entry.source}", *(f"Slip `{name}`: {note}" for name, note in facts["slips"].items())]
    return [
        f"### {entry.name}",
        f"{entry.title}.",
        f"```text figure\n{problem}\n```",
        symbols,
        "\n".join(["| Input | Shape | Range |", "|---|---|---|", *rows]),
        wrapped(f"{lengths}The formula returns {answer}."),
        "\n".join(wrapped(note, initial_indent="- ", subsequent_indent="  ") for note in notes),
    ]


def page():
    listed = sorted(entries().values(), key=lambda entry: entry.topic)
    index = [
        f"| {topic} | {', '.join(f'[{entry.name}](#{entry.name})' for entry in group)} |"
        for topic, group in groupby(listed, lambda entry: entry.topic)
    ]
    head = INTRODUCTION.format(notice=NOTICE, count=len(listed), notation=wrapped(NOTATION)) + "\n".join(index)
    return "\n\n".join([head, *(part for entry in listed for part in _section(entry))]) + "\n"
