"""The most that a file may hold. Each limit is checked before the memory is taken."""

MIB = 2**20

MAX_TEXT_BYTES = 64 * MIB  # JSON, TOML and tables, and a workbook once it is decompressed
MAX_BINARY_BYTES = 1024 * MIB  # .npz and .mat, and saved results
MAX_UNPACKED_BYTES = 1024 * MIB  # the variables in use, decompressed, at 8 bytes a number
MAX_LINKS = 10**7  # K x N in one scenario
MAX_NESTING = 16
MAX_VARIABLES = 10_000  # or columns
MAX_TITLE_LINES = 100  # above the header of a table
MAX_SHEET_CELLS = 2 * 10**6  # the rows in use times the columns in use, on a sheet of a workbook
MAX_ITEMS = 10**6  # in one binary variable of text or cells, which are read one at a time


def check_size(what: str, size: int, limit: int, remedy: str = "split it into several files") -> None:
    """Refuse a size in bytes that is above its limit."""
    if size > limit:
        raise ValueError(f"{what} is {-(-size // MIB):,} MiB, above the limit of {limit // MIB:,} MiB; {remedy}")


def check_links(mu_count: int, su_count: int) -> None:
    """Refuse a scenario with too many users."""
    if max(mu_count, 1) * su_count > MAX_LINKS:
        raise ValueError(f"K x N is {mu_count:,} x {su_count:,}, above the limit of {MAX_LINKS:,} links in a scenario")


def check_variable_count(count: int) -> None:
    """Refuse a file with too many names in it."""
    if count > MAX_VARIABLES:
        raise ValueError(
            f"the file holds more variables or columns than the limit of {MAX_VARIABLES:,}; save only the scenario"
        )


def check_item_count(count: int) -> None:
    """Refuse a long array of text or cells."""
    if count > MAX_ITEMS:
        raise ValueError(f"it holds {count:,} cells or pieces of text, above the limit of {MAX_ITEMS:,}; use numbers")


def too_deep() -> ValueError:
    """Return the error for lists, tables or structs inside too many others."""
    return ValueError(f"the nesting is deeper than the limit of {MAX_NESTING} levels")
