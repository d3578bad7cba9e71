"""From a file of any format to the raw tables in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from gmcop.reading import dialects, sections
from gmcop.reading.grid import RawTable
from gmcop.reading.layout import lay_out
from gmcop.reading.options import Notes, Options
from gmcop.reading.source import Source


@dataclass
class Found:
    """A table that has been located, and is laid out only when it is wanted."""

    lay_out: Callable[[Notes], RawTable]
    rows: int = 0
    place: str = ""
    line: int = 0  # of its names, if it has its own


def find_tables(source: Source, kind: str, options: Options, notes: Notes) -> list[Found]:
    """Return the tables of a file, of which only text and sheets can hold several."""
    if kind == "excel":
        from gmcop.reading.excel import read_excel

        options.refuse_unused("a workbook", "sheet", "header", "skip")
        grid = read_excel(source, options, notes)
    elif kind == "text":
        from gmcop.reading.delimited import read_delimited

        options.refuse_unused("a text file", "sep", "encoding", "header", "skip")
        grid = read_delimited(source, options, notes)
    else:
        return [Found(partial(_typed_table, source, kind, options))]
    return [
        Found(
            partial(lay_out, section, options),
            len(section.grid),
            f"{grid.line_word}s {section.span[0]} to {section.span[1]}",
            section.names_line,
        )
        for section in sections.split(grid, options, notes)
    ]


def _typed_table(source: Source, kind: str, options: Options, notes: Notes) -> RawTable:
    """Read a format that names and types its columns itself."""
    if kind == "parquet":
        from gmcop.reading.parquet import read_parquet

        options.refuse_unused("a Parquet file")
        table = read_parquet(source)
    elif kind == "r":
        from gmcop.reading.rfiles import read_r

        options.refuse_unused("an R file", "object_name")
        table = read_r(source, options, notes)
    elif kind == "netcdf":
        from gmcop.reading.netcdf import read_netcdf

        options.refuse_unused("a NetCDF file")
        table = read_netcdf(source, notes)
    else:
        from gmcop.reading.ghcn import read_dly

        options.refuse_unused("a GHCN-Daily file")
        table = read_dly(source)
    dialects.apply(table, notes)
    return table
