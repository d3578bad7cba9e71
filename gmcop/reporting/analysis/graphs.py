"""Each component's precision matrix and graph, and how body and tail differ."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gmcop import plots
from gmcop._types import Booleans, Floats
from gmcop.inference.edge_tests import partial_correlations
from gmcop.inference.graph_notes import scope_note
from gmcop.plots._style import PAGE
from gmcop.reporting.analysis.panels import spaced_figure
from gmcop.reporting.analysis.sections import Rank, Section
from gmcop.reporting.analysis.significance import ALPHA, established
from gmcop.reporting.analysis.subject import WIDE, Subject
from gmcop.reporting.analysis.wording import INTERVAL, count, counted, quoted, share, some, top
from gmcop.reporting.numbers import fixed

_GOVERNING_SHARE = 0.75
_MOST_DRAWN_COLUMNS, _GRAPHED_IF_WIDE, _MOST_IN_MATRIX = 20, 10, 60
_WEAKEST_DRAWN = 0.1
# The most columns, and the longest name, with which a matrix fits beside its graph.
_MOST_BESIDE, _LONGEST_BESIDE = 7, 14
_MATRIX_KEY = "A precision near 0 means no direct link, and a negative one a positive link."
_GRAPH_KEY = (
    "Orange links are positive, blue ones negative and grey ones not significant; a wider line is "
    "a stronger link."
)


class Roles(NamedTuple):
    """Each component's share of the core's joint tail, and those of the body and the tail."""

    shares: Floats
    body: int
    tail: int | None


def find_roles(subject: Subject) -> Roles:
    """Take the heaviest component as the body, and as the tail one that holds most of it."""
    shares = subject.copula.tail_shares(subject.level, columns=list(subject.core)).to_numpy()[0]
    tail = int(shares.argmax()) if shares.max() >= _GOVERNING_SHARE else None
    return Roles(shares, int(subject.copula.weights.argmax()), tail)


def describe_graphs(section: Section, subject: Subject, *, tables: bool = True) -> None:
    """Add the components' graphs and precision matrices, and compare the body with the tail."""
    copula, roles = subject.copula, find_roles(subject)
    edges = partial_correlations(subject.fit)
    marks = np.zeros(copula.precisions.shape, dtype=bool)
    rows, columns = np.triu_indices(copula.dim, 1)
    marks[:, rows, columns] = edges["significant"].to_numpy().reshape(len(marks), -1)
    heading = "Direct links" if copula.n_components == 1 else "Body and tail"
    doubt = "The errors of some links are rough, so treat this as a hint."
    fixed_graph = "If the graph was chosen from these same data, this overstates its certainty."
    section.find(
        heading,
        *_compare(subject, roles, marks),
        doubt * bool(edges["doubtful"].any()),
        fixed_graph * bool(edges["pvalue"].isna().any()),
    )
    if 2 < copula.dim <= WIDE:
        shown = roles.body if roles.tail is None else roles.tail
        where = " in the tail" if shown == roles.tail else " in the body"
        heading = "Direct links" + where * (_distinct(subject) > 1)
        section.brief(Rank.STRUCTURE, heading, _strongest_links(subject, shown, marks))
    section.say(scope_note(copula.n_components))
    if copula.n_components > 1:
        _add_components(section, subject, roles)
    _draw(section, subject, roles, marks)
    if not tables:
        return
    _add_links(section, subject, edges)


def tabulate_precisions(section: Section, subject: Subject) -> None:
    """Add the precision matrices as numbers."""
    names, copula = list(subject.names), subject.copula
    for number, matrix in enumerate(copula.precisions[: _distinct(subject)], 1):
        which = f"component {number}" if _distinct(subject) > 1 else "the model"
        caption = f"The precision matrix of {which}: the inverse of its correlation matrix."
        section.table(f"precision-{number}", pd.DataFrame(matrix, names, names), caption, formats=2)


def _distinct(subject: Subject) -> int:
    """Return the number of different correlation matrices."""
    return 1 if subject.fit.model.structure.shared else subject.copula.n_components


def _compare(subject: Subject, roles: Roles, marks: Booleans) -> list[str]:
    copula, body = subject.copula, roles.body
    if copula.n_components == 1:
        return [
            "With one component, the same graph holds in the body and the tail.",
            _strongest_links(subject, 0, marks),
        ]
    event = f"the cases with {subject.label(subject.core)} in their {top(subject.level)} together"
    others = [j for j in range(copula.n_components) if j != body]
    rival = max(others, key=lambda j: roles.shares[j])
    if roles.tail is None:
        lead = int(roles.shares.argmax())
        said = [
            f"No one component governs the upper tail: component {lead + 1} supplies the most, "
            f"{share(roles.shares[lead])}, of {event}."
        ]
    else:
        weight = share(copula.weights[roles.tail])
        most = share(min(roles.shares[roles.tail], 0.999))
        role = "the largest component" if roles.tail == body else f"{weight} of the data"
        said = [
            f"Component {roles.tail + 1}, {role}, supplies {most} of "
            f"{event}, so it describes "
            + ("both the body and that tail." if roles.tail == body else "that tail.")
        ]
    if _distinct(subject) == 1:
        said.append("The model gives every component the same graph.")
        return [*said, _strongest_links(subject, 0, marks)]
    is_tail = roles.tail == rival
    places = ["the body", "the tail"] if is_tail else [f"component {j + 1}" for j in (body, rival)]
    return [*said, *_differences(subject, (body, rival), places)]


def _strongest_links(subject: Subject, component: int, marks: Booleans) -> str:
    partial = subject.copula.partial_correlations[component]
    links = [pair for pair in subject.all_pairs if marks[component][pair]]
    links.sort(key=lambda pair: -abs(partial[pair]))
    total = len(subject.all_pairs)
    if total == 1:
        within = " within each component" if subject.copula.n_components > 1 else ""
        doubt = "" if links else ", which cannot be told from zero"
        return f"Its one link is a correlation of {fixed(partial[0, 1], 2)}{within}{doubt}."
    if not links:
        return "No pair is shown to be linked once the other variables are allowed for."
    which = f"all {total}" if len(links) == total else f"{len(links)} of the {total}"
    listing = [f"{subject.label(pair)} ({fixed(partial[pair], 2)})" for pair in links[:3]]
    return (
        f"Once the other variables are allowed for, {which} pairs "
        f"{'is' if len(links) == 1 else 'are'} still linked; by partial correlation the strongest "
        f"{'is' if len(links) == 1 else 'are'} {'; '.join(listing)}."
    )


def _differences(subject: Subject, compared: tuple[int, int], places: list[str]) -> list[str]:
    """Test each link's difference itself, since "significant in only one" is no difference."""
    rows, columns = np.triu_indices(subject.copula.dim, 1)

    def links(copula: Any) -> Floats:
        return copula.partial_correlations[list(compared)][:, rows, columns]

    table, flat = subject.fit._fit.delta.table(
        lambda copula: np.diff(np.arctanh(links(copula)), axis=0)[0], "identity", ALPHA
    )
    z = np.where(flat, 0.0, (table["estimate"] / table["se"]).fillna(0.0))
    first, second = links(subject.copula)
    sure = sorted(np.flatnonzero(established(z)), key=lambda i: -abs(first[i] - second[i]))
    between = f"between {places[0]} and {places[1]}"
    if len(z) == 1:
        return [
            f"The correlation is {fixed(first[0], 2)} in {places[0]} and {fixed(second[0], 2)} in "
            f"{places[1]}, a difference that {'is more than' if sure else 'could be'} chance."
        ]
    changes = [
        f"{subject.label(subject.all_pairs[i])}, from {fixed(first[i], 2)} to {fixed(second[i], 2)}"
        for i in sure or [np.abs(first - second).argmax()]
    ]
    if not sure:
        return [
            f"No direct link (partial correlation) is shown to differ {between}: the largest "
            f"change, for {changes[0]}, could be chance."
        ]
    return [
        f"Of {len(z)} direct links (partial correlations), {len(sure)} "
        f"{'differs' if len(sure) == 1 else 'differ'} {between} by more than chance: "
        f"{some(changes, 2, separator='; ')}."
    ]


def _add_components(section: Section, subject: Subject, roles: Roles) -> None:
    weights = subject.fit._fit.delta.table(lambda copula: copula.weights, "logit", ALPHA)[0]
    table = weights.drop(columns="se").assign(
        size=(subject.nobs * weights["estimate"]).round(), tail=roles.shares
    )
    section.table(
        "components",
        table.set_axis(pd.RangeIndex(1, len(table) + 1, name="Component")),
        f"The components: each one's weight, and its share of the cases with "
        f"{subject.label(subject.core)} in their {top(subject.level)} together.",
        formats={**dict.fromkeys(table, share), "size": count},
        labels={
            "estimate": "Weight",
            "size": f"{subject.noun.capitalize()}s",
            "tail": "Share of the tail",
            **INTERVAL,
        },
    )


def _add_links(section: Section, subject: Subject, edges: pd.DataFrame) -> None:
    edges = edges.iloc[: _distinct(subject) * len(subject.all_pairs)]
    links = edges[edges["significant"]]
    if links.empty:
        section.say("No partial correlation is significant, so there is no table of links.")
        return
    if len(subject.names) > WIDE:  # only the first rows are shown
        links = links.iloc[np.argsort(-links["estimate"].abs().to_numpy(), kind="stable")]
    table = links[["estimate", "lower", "upper"]].reset_index(drop=True)
    table.insert(
        0, "Pair", [f"{quoted(first)} and {quoted(second)}" for _, first, second in links.index]
    )
    if _distinct(subject) > 1:
        table.insert(0, "Component", links.index.get_level_values("component"))
    if links["doubtful"].any():
        table["Doubtful"] = links["doubtful"].to_numpy()
    section.table(
        "links",
        table,
        f"The significant partial correlations: {len(links)} of {counted(len(edges), 'pair')}, "
        "after Holm's correction for testing them all.",
        index=False,
        preview=True,
        formats=dict.fromkeys(("estimate", "lower", "upper"), 2),
        labels={"estimate": "Partial correlation", **INTERVAL},
    )


def _draw(section: Section, subject: Subject, roles: Roles, marks: Booleans) -> None:
    copula, shown = subject.copula, _distinct(subject)
    if copula.dim > _MOST_DRAWN_COLUMNS:
        _draw_wide(section, subject, roles)
        return
    is_compact = copula.dim <= _MOST_BESIDE and max(map(len, subject.names)) <= _LONGEST_BESIDE
    together = 2 if is_compact else 4 if copula.dim <= _MOST_BESIDE else 2
    for number, group in enumerate(np.array_split(range(shown), -(-shown // together)), 1):
        part, titles = _components(copula, group), [_title(subject, roles, j) for j in group]
        suffix = f"-part{number}" if number > 1 else ""
        links = some(str(marks[j].sum()) for j in group)
        alt = f"{counted(len(group), 'graph')} of the variables. Significant links: {links}."
        if is_compact:
            height = max(0.7 + 0.24 * copula.dim, 1.4) * len(group)
            figure = spaced_figure((PAGE[0], min(height, PAGE[1])))
            matrices, graphs = figure.subplots(len(group), 2, squeeze=False).T
        else:
            matrices, graphs = Figure(), Figure()
        plots.plot_precisions(part, titles=titles, ax=matrices)
        plots.plot_graphs(
            part, significant=marks[group], titles=titles, legend=not is_compact, ax=graphs
        )
        if is_compact:
            caption = f"Precision matrices beside their graphs. {_MATRIX_KEY} {_GRAPH_KEY}"
            section.figure(f"graphs{suffix}", figure, caption, f"Heat maps beside {alt}")
            continue
        section.figure(f"graphs{suffix}", graphs, f"Direct links. {_GRAPH_KEY}", alt)
        section.figure(
            f"precisions{suffix}",
            matrices,
            f"The precision matrices behind these graphs. {_MATRIX_KEY}",
            "Heat maps of the precision matrices, darkest where a link is strongest.",
        )


def _draw_wide(section: Section, subject: Subject, roles: Roles) -> None:
    """Draw the matrices of the body and the tail, and their graphs for the leading columns."""
    shown = [0] if _distinct(subject) == 1 else sorted({roles.body, int(roles.shares.argmax())})
    titles = [_title(subject, roles, j) for j in shown]
    leading, part = subject.featured(_GRAPHED_IF_WIDE), _components(subject.copula, shown)
    order = [j for j in subject.clustered if j in leading]
    plots.plot_graphs(
        part.marginal(order), min_strength=_WEAKEST_DRAWN, titles=titles, ax=(graphs := Figure())
    )
    section.figure(
        "graphs",
        graphs,
        f"Direct links among the {len(order)} variables that are most often high together, without "
        "allowing for the others. A graph of them all would be too dense to read.",
        f"{counted(len(shown), 'graph')} of {len(order)} variables.",
    )
    if subject.copula.dim > _MOST_IN_MATRIX:
        section.say(f"Matrices of over {_MOST_IN_MATRIX} variables are too fine to draw.")
        return
    for number, (j, title) in enumerate(zip(shown, titles, strict=True), 1):
        ordered = _components(subject.copula, [j]).marginal(subject.clustered)
        plots.plot_precisions(ordered, titles=[title], ax=(matrix := Figure(figsize=(5.6, 4.6))))
        section.figure(
            "precisions" + (f"-part{number}" if number > 1 else ""),
            matrix,
            f"A precision matrix, with linked variables side by side. {_MATRIX_KEY}",
            "A heat map of the precision matrix, darkest where a link is strongest.",
        )


def _components(copula: Any, chosen: Any) -> Any:
    """Return a copula of some of the components, to draw."""
    weights = copula.weights[chosen]
    parts = weights / weights.sum(), copula.means[chosen], copula.covariances[chosen]
    return type(copula)(*parts, names=copula.names)


def _title(subject: Subject, roles: Roles, j: int) -> str:
    if _distinct(subject) == 1:
        return "The model" if subject.copula.n_components == 1 else "Every component"
    parts = [name for name, own in (("body", roles.body), ("tail", roles.tail)) if own == j]
    role = f", {' and '.join(parts)}" if parts else ""
    return f"Component {j + 1} ({share(subject.copula.weights[j])}{role})"
