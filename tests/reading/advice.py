"""Following what a message advises, in Python and on the command line."""

import argparse
import ast
import re
import shlex
import warnings

import pandas as pd

from gmcop import read_table
from gmcop.cli.messages import in_flags
from gmcop.cli.table_options import add_table_options, load_table
from gmcop.exceptions import DataError

_ADVICE = re.compile(r"(\w+)=(\{[^}]*\}|\[[^]]*\]|'[^']*'|[^\s']+) \((--(?:'[^']*'|[^)])+)\)")


def complaint(paths, **options):
    """Return the error of a reading, or else its warnings."""
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            read_table(paths, **options)
        except DataError as error:
            return str(error)
    return " ".join(str(each.message) for each in raised)


def by_command(*words):
    parser = argparse.ArgumentParser()
    add_table_options(parser, by=True)
    return load_table(parser.parse_args(list(map(str, words))))


def followed(paths, name, choice=0):
    """Return the table that the advice on an option gives, having checked both its spellings."""
    message = complaint(paths, time="auto")
    _, value, typed = [a for a in _ADVICE.findall(message) if a[0] == name][choice]
    assert typed in in_flags(message)
    assert f"{name}={value}" not in in_flags(message)
    table = read_table(paths, **{"time": "auto", name: ast.literal_eval(value)})
    files = paths if isinstance(paths, list) else [paths]
    commanded = by_command(*files, "--time", "auto", *shlex.split(typed))
    pd.testing.assert_frame_equal(commanded.reset_index(drop=True), table.reset_index(drop=True))
    return table
