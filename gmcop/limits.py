"""Sizes past which gmcop refuses at once, before memory is spent."""

from numbers import Integral

from gmcop.exceptions import DataError

__all__ = [
    "MAX_CELLS",
    "MAX_COLUMNS",
    "MAX_COMPONENTS",
    "MAX_FILE_BYTES",
    "MAX_ROWS",
    "check_cells",
    "check_components",
    "check_file_size",
    "check_shape",
]

MAX_ROWS = 10_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 100_000_000
MAX_COMPONENTS = 50
MAX_FILE_BYTES = 2**30


def check_components(k: object) -> int:
    """Return ``k`` as an int if it is a usable number of components."""
    if isinstance(k, bool) or not isinstance(k, Integral):
        raise TypeError(f"n_components must be a whole number, not {k!r}")
    if not 1 <= int(k) <= MAX_COMPONENTS:
        raise ValueError(
            f"n_components must be between 1 and the limit of {MAX_COMPONENTS}, not {k}; "
            "most data need 1 to 4"
        )
    return int(k)


def check_shape(rows: int, columns: int, *, what: str = "the table") -> None:
    """Refuse a table with too many rows, columns or cells."""
    if columns > MAX_COLUMNS:
        raise DataError(
            f"{what} has {columns:,} columns and the limit is {MAX_COLUMNS:,}; keep fewer "
            "columns, or transpose it if its variables are in rows"
        )
    if rows > MAX_ROWS:
        raise DataError(
            f"{what} has more rows than the limit of {MAX_ROWS:,}; keep a sample of the rows"
        )
    check_cells(rows * columns, what=what)


def check_cells(cells: int, *, what: str = "the table") -> None:
    """Refuse a table with too many cells."""
    if cells > MAX_CELLS:
        raise DataError(
            f"{what} has more cells than the limit of {MAX_CELLS:,}; keep fewer rows or columns"
        )


def check_file_size(size: int, *, what: str = "the file") -> None:
    """Refuse a file, or the unpacked content of one, that is too large."""
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"{what} is larger than the limit of {MAX_FILE_BYTES / 2**20:,.0f} MiB; "
            "save only the rows and columns that you need"
        )
