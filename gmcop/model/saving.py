"""Saved fits: plain JSON that holds what defines a fit, as docs/saved-fits.md sets out.

Every later release must read these files, so they depend on no order of parameters, no label and
no random stream. A change in what a field means needs a new FORMAT_VERSION. Version 2 added the
marks of ties and bounds, and the reading's warnings.
"""

import json
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

import numpy as np

from gmcop import __version__, limits
from gmcop._files import atomic_path
from gmcop._types import Floats
from gmcop.data.ranks import TIE_RULES, rank_columns
from gmcop.data.sample import Sample
from gmcop.data.ties import ABOVE, BELOW, EXACT, INTEGRATING_RULES, TIED, Marks, rank_bounds
from gmcop.exceptions import DataError
from gmcop.fitting.forms import FactorForm, Form
from gmcop.fitting.parameters import Parameterisation
from gmcop.fitting.search import SearchSummary, Status
from gmcop.fitting.structure import Structure
from gmcop.fitting.surface import Surface
from gmcop.inference.covariance import METHODS
from gmcop.inference.fit import Fit
from gmcop.model.saved_labels import decode_index, encode_index
from gmcop.model.strict_json import Node, parse, pieces

FORMAT = "gmcop-fit"
FORMAT_VERSION = 2

_MATRICES = {"corr": "correlations", "pcorr": "partial_correlations", "loading": "loadings"}
_COUNTS = ("n_starts", "n_at_best", "n_spikes", "n_failed")
# Ten times the kernels' error in a row's log density, so that any CPU and release agrees.
_LLF_TOLERANCE = 1e-7
# A lattice's error in one row, with room to spare, so that a later release may use another.
_LATTICE_TOLERANCE = 0.1
_ROUNDING = 1e-12
_MARKS = {EXACT: ".", TIED: "=", BELOW: "<", ABOVE: ">"}


def write_json(fit: Fit, path: str | os.PathLike[str]) -> None:
    """Save a fit with its data. An existing file is replaced only once the new one is complete."""
    document = {"format": FORMAT, "format_version": FORMAT_VERSION}
    document |= {"written_by": f"gmcop {__version__}", **_describe(fit)}
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="\n") as file:
        for piece in pieces(document):
            file.write(piece)
            limits.check_file_size(file.tell() + 1, what="the saved fit")
        file.write("\n")


def read_fit(path: str | os.PathLike[str]) -> Fit:
    """Do the work of `gmcop.read_json`."""
    what = repr(os.fspath(path))
    text = _read_text(Path(path).expanduser(), what)
    try:
        root = parse(text)
        _check_format(root, what)
        return _restore(root)
    except json.JSONDecodeError as error:
        # Parsing a text that was cut off fails within its last word; a crash can leave zeros after.
        rest = text[error.pos :].strip("\0 \r\n")
        cut = error.msg.startswith("Unterminated") or re.fullmatch(r"[\w.+-]*", rest)
        problem = "is cut short" if cut else "is not JSON"
        raise DataError(
            f"{what} {problem} (line {error.lineno}, column {error.colno}: {error.msg}); "
            "copy or save it again"
        ) from None
    except _WrongFormatError:
        raise
    except (ValueError, TypeError, LookupError, ArithmeticError, RecursionError) as error:
        raise DataError(
            f"{what} is damaged or has been edited: {error}; restore it from a copy, or fit and "
            "save again"
        ) from None


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    """Whether a file is meant as a saved fit, even a damaged one, and not as a table."""
    file = Path(path).expanduser()
    is_json = file.suffix.lower() == ".json"
    if not file.is_file():  # looking into a pipe would empty it
        return is_json
    with file.open("rb") as stream:
        # Another program may have sorted the keys, which puts the format's name after the data.
        if is_json:
            limits.check_file_size(file.stat().st_size, what=repr(os.fspath(path)))
        start = stream.read(None if is_json else 400)
    text = start.decode(json.detect_encoding(start), errors="ignore")
    if is_json:
        return _names_format(text)
    return text.lstrip().startswith("{") and f'"{FORMAT}"' in text


def _names_format(text: str) -> bool:
    """Whether a text holds the format's name, or was cut off before it could."""
    start = "".join(text[:80].strip("\0").split())
    return f'{{"format":"{FORMAT}"'.startswith(start) or f'"{FORMAT}"' in text


class _WrongFormatError(DataError):
    """The file may be sound, but is not one that this release reads."""


def _foreign(what: str) -> DataError:
    return _WrongFormatError(
        f"{what} is not a fit saved by gmcop; write one with res.to_json() or gmcop fit --save"
    )


def _read_text(path: Path, what: str) -> str:
    limits.check_file_size(path.stat().st_size, what=what)
    content = bytearray()
    with path.open("rb") as file:
        while block := file.read(2**24):  # a pipe has no size in advance
            content += block
            limits.check_file_size(len(content), what=what)
    encoding = json.detect_encoding(content)
    text = content.decode(encoding, errors="replace")
    if not text.strip("\0 \t\r\n"):
        raise DataError(f"{what} is empty; copy or save it again")
    if not _names_format(text):
        raise _foreign(what)
    # Parsing takes far more memory than the text. A cell may have a value, a rank and a label.
    limits.check_cells(text.count(",") // 3, what=what)
    try:
        return content.decode(encoding) if "\ufffd" in text else text
    except UnicodeDecodeError as error:
        raise DataError(
            f"{what} is not valid {error.encoding.upper()} at byte {error.start}; copy it again, "
            "or save it as UTF-8"
        ) from None


def _check_format(root: Node, what: str) -> None:
    if not isinstance(root.value, dict) or root.value.get("format") != FORMAT:
        raise _foreign(what)
    if (version := root["format_version"].whole(1)) > FORMAT_VERSION:
        raise _WrongFormatError(
            f"{what} has format version {version}, which is newer than the version "
            f"{FORMAT_VERSION} that gmcop {__version__} reads; upgrade gmcop"
        )


def _describe(fit: Fit) -> dict[str, Any]:
    return {
        "columns": list(fit.sample.names),
        "n_components": fit.layout.k,
        "structure": asdict(fit.layout.structure),
        "cov_type": fit.cov_type,
        "search": asdict(fit.search),
        "maxima": [
            {"llf": float(llf), **_components(fit.layout, params)}
            for llf, params in zip(fit.heights, fit.maxima, strict=True)
        ],
        "data": _describe_sample(fit.sample),
    }


def _describe_sample(sample: Sample) -> dict[str, Any]:
    weights = sample.weights if sample.weighted else None
    # NumPy does not promise the same random stream for ever, so a seed would not be enough.
    follows = sample.ties != "random" and np.array_equal(
        sample.u,
        _ranked(sample.values, weights, sample.ties, sample.uniform, sample.marks),
        equal_nan=True,
    )
    return {
        "n_rows": len(sample),
        "n_dropped": int(sample.n_dropped),
        "uniform": sample.uniform,
        "ties": sample.ties,
        "tie_seed": str(sample.seed),  # many parsers would round a number this large
        "row_labels": encode_index(sample.index),
        "weights": weights,
        "values": sample.values.T,
        "pseudo_observations": None if follows else sample.u.T,
        "marks": None if sample.marks is None else [_marks_text(own) for own in sample.marks.T],
        "warnings": list(sample.warnings),
    }


def _ranked(
    values: Floats, weights: Floats | None, ties: str, uniform: bool, marks: Marks | None
) -> Floats:
    if uniform:
        return values
    u = rank_columns(values, weights, ties, 0)
    rank_bounds(u, values, marks, np.ones(len(u)) if weights is None else weights)
    return u


def _marks_text(marks: Marks) -> str:
    return "".join(map(_MARKS.__getitem__, marks.tolist()))


def _restore_marks(node: Node, values: Floats, ties: str) -> Marks:
    if ties not in INTEGRATING_RULES:
        node.refuse(f"null, as the tie rule is {ties!r}")
    codes, marks = {sign: mark for mark, sign in _MARKS.items()}, np.empty(values.shape, np.int8)
    for j, column in enumerate(node.entries(values.shape[1])):
        if len(text := column.text()) != len(values) or not set(text) <= set(codes):
            column.refuse(f"one of the signs {''.join(codes)} for each row")
        marks[:, j] = [codes[sign] for sign in text]
    if marks[np.isnan(values)].any():
        node.refuse("a full stop wherever a value is missing")
    return marks


def _components(layout: Parameterisation, params: Floats) -> dict[str, Floats]:
    """Return the parameters as whole arrays, with every value that the structure fixes."""
    mixture, entries = layout.mixture(params), layout.split(params).entries
    matrices = [_matrix(form, own) for form, own in zip(layout.forms, entries, strict=True)]
    return {
        "weights": mixture.weights,
        "means": mixture.means,
        "sds": mixture.sds,
        _MATRICES[layout.forms[0].kind]: np.array(matrices * (layout.k // len(matrices))),
    }


def _matrix(form: Form, entries: Floats) -> Floats:
    matrix = form.lower(entries)
    if isinstance(form, FactorForm):
        return matrix[:, : form.factors]
    matrix[form.columns, form.rows] = entries
    np.fill_diagonal(matrix, 1.0)
    return matrix


def _restore(root: Node) -> Fit:
    names = tuple(name.text() for name in root["columns"].entries())
    if len(set(names)) < max(2, len(names)):
        root["columns"].refuse("two or more different names")
    sample = _restore_sample(root["data"], names, root["format_version"].whole(1))
    k = limits.check_components(root["n_components"].whole(1))
    structure = _restore_structure(root["structure"])
    layout, maxima = Parameterisation(names, k, structure), root["maxima"].entries()
    if not maxima:
        root["maxima"].refuse("a list that starts with the fit")
    params = np.array([_restore_params(node, layout) for node in maxima])
    search = root["search"]
    status: Any = search["status"].text(get_args(Status))
    summary = SearchSummary(status, **{name: search[name].whole() for name in _COUNTS})
    layout.check_usable(sample.nobs)
    fit = Fit(sample, layout, params, summary, root["cov_type"].text(METHODS))
    slack = 0.0 if Surface.of(sample).is_exact else _LATTICE_TOLERANCE * np.sqrt(sample.nobs)
    for node, found in zip(maxima, fit.heights, strict=True):
        stated = float(node["llf"].floats())
        if not abs(found - stated) <= _LLF_TOLERANCE * (sample.nobs + abs(stated)) + slack:
            raise ValueError(
                f"{node.place}.llf is {stated:.10g}, but its parameters give {found:.10g} on the "
                "saved data"
            )
    return fit


def _restore_structure(node: Node) -> Structure:
    return Structure(
        exchangeable=node["exchangeable"].flag(),
        shared=node["shared"].flag(),
        graph=node["graph"].value,
        graphs=node["graphs"].value,
        factors=None if node["factors"].is_null else node["factors"].whole(1),
    )


def _restore_params(node: Node, layout: Parameterisation) -> Floats:
    k, d, name = layout.k, layout.d, _MATRICES[layout.forms[0].kind]
    shapes = {"weights": (k,), "means": (k, d), "sds": (k, d)}
    shapes[name] = (k, d, layout.structure.factors or d)
    given = {field: node[field].floats(*shape) for field, shape in shapes.items()}
    parts = [given["weights"][1:], *(given[f][1:, : layout.n_locations] for f in ("means", "sds"))]
    parts += [given[name][j, form.rows, form.columns] for j, form in enumerate(layout.forms)]
    params = np.concatenate(parts, axis=None)
    try:
        implied = _components(layout, params)
    except ValueError as error:
        raise ValueError(f"in {node.place}, {error}") from None
    rules = {
        "weights": "numbers that sum to one",
        "means": "zero in the first component, and as the structure says",
        "sds": "one in the first component, and as the structure says",
        name: "matrices of the form that the structure sets",
    }
    for field, rule in rules.items():
        if np.abs(given[field] - implied[field]).max() > _ROUNDING:
            node[field].refuse(rule)
    return params


def _restore_sample(node: Node, names: tuple[str, ...], version: int = FORMAT_VERSION) -> Sample:
    # Not through prepare_sample: a check added there later must not lock old files out.
    n, ties, uniform = node["n_rows"].whole(1), node["ties"].text(TIE_RULES), node["uniform"].flag()
    limits.check_shape(n, len(names), what="its table")
    values = _table(node["values"], n, len(names))
    weights = None if node["weights"].is_null else node["weights"].floats(n)
    if weights is not None and not ((weights > 0).all() and np.isfinite(sum(weights.tolist()))):
        node["weights"].refuse("positive, with a finite sum")
    if uniform and ((values <= 0) | (values >= 1)).any():
        node["values"].refuse("strictly between 0 and 1, as the data are declared uniform")
    marks, warnings = None, []
    if version > 1:
        marks = None if node["marks"].is_null else _restore_marks(node["marks"], values, ties)
        warnings = [each.text() for each in node["warnings"].entries()]
    if node["pseudo_observations"].is_null and ties != "random":
        u = _ranked(values, weights, ties, uniform, marks)
    else:
        u = _pseudo_observations(node["pseudo_observations"], values)
    seed = node["tie_seed"].text()
    if not seed.isdecimal():
        node["tie_seed"].refuse("a string of digits")
    try:
        index = decode_index(node["row_labels"], n)
    except (ValueError, TypeError, LookupError, ArithmeticError, OSError) as error:
        raise ValueError(f"its row labels cannot be read ({error})") from None
    return Sample(
        values=values,
        u=u,
        weights=np.ones(n) if weights is None else weights,
        weighted=weights is not None,
        names=names,
        index=index,
        ties=ties,
        uniform=uniform,
        n_dropped=node["n_dropped"].whole(),
        seed=int(seed),
        marks=marks,
        warnings=tuple(warnings),
    )


def _table(node: Node, n: int, d: int) -> Floats:
    return np.column_stack([column.floats(n, missing=True) for column in node.entries(d)])


def _pseudo_observations(node: Node, values: Floats) -> Floats:
    u = _table(node, *values.shape)
    if ((u <= 0) | (u >= 1) | (np.isnan(u) != np.isnan(values))).any():
        node.refuse("strictly between 0 and 1, and null just where a value is")
    for levels, column in zip(u.T, values.T, strict=True):
        if (np.diff(levels[np.lexsort((levels, column))]) < -_ROUNDING).any():
            node.refuse("in the same order as the values")
    return u
