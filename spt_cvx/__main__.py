"""``python -m spt_cvx`` is the ``spt-cvx`` command."""

from spt_cvx.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
