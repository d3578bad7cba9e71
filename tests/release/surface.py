"""The public surface of the gmcop that is running, and what in it breaks an earlier one.

`surface.json` holds the release's. To hold a new release, write it again:

    python tests/release/surface.py > tests/release/surface.json
"""

import argparse
import dataclasses
import json
import pkgutil
import warnings
from inspect import Parameter, isclass, ismodule, signature

from statsmodels.base.wrapper import ResultsWrapper

import gmcop
import gmcop.reporting
from gmcop.cli import build_parser

# Where `*args` and `**options` go. A function that spells out its arguments needs no entry.
FORWARDS = {
    "gmcop.report": ["gmcop.select"],
    "gmcop.select_graphs": ["gmcop.select"],
    "gmcop.rbridge.compare": ["gmcop.GaussianMixtureCopulaModel", "gmcop.select"],
    "gmcop.Selection.chi": ["gmcop.TailEstimator.chi"],
    "gmcop.Selection.eta": ["gmcop.TailEstimator.eta"],
    "gmcop.Selection.exceedance": ["gmcop.TailEstimator.exceedance"],
    "gmcop.Selection.return_period": ["gmcop.TailEstimator.return_period"],
    "results.cov_params": ["gmcop.GaussianMixtureCopulaResults.cov_params"],
    "results.joint": ["gmcop.fitting.risk.joint"],
    "results.exceedance": ["gmcop.fitting.risk.exceedance"],
    "results.return_period": ["gmcop.fitting.risk.return_period", "gmcop.fitting.risk.exceedance"],
}
REFUSED = {"results.return_period": {"given"}}
# Only gmcop can make these, since their constructors take its private types.
NOT_CONSTRUCTED = {
    "gmcop.Bootstrap",
    "gmcop.GaussianMixtureCopulaResults",
    "gmcop.GraphSelection",
    "gmcop.Selection",
    "gmcop.studies.Study",
}
INHERITED = {"aic", "bic", "llf"}  # from statsmodels, and promised by the manual
SPECIAL = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__"}
POSITIONAL = ("positional only", "positional or keyword")
VARIADIC = ("var positional", "var keyword")
WIDER = {None: ("?", "+", "*"), "?": ("*",), "+": ("*",)}  # of argparse's nargs


def examples():
    """Return an instance of each class, to show the attributes that only instances have."""
    families = gmcop.families
    truth = families.paper_case("I")
    data = truth.rvs(200, rng=0)
    selection = gmcop.select(data, [1], structures="full")
    fit = selection.best
    logistic, gaussian = families.LogisticCopula(0.6), families.GaussianCopula(0.5)
    return {
        "results": fit,
        "summary": fit.summary(),
        "sample": fit.model.sample,
        "conditional": truth.condition({0: 0.9}),
        "gmcop.Bootstrap": fit.bootstrap(20),
        "gmcop.BootstrapTest": gmcop.gof_test(fit, n_resamples=19),
        "gmcop.EmpiricalCopula": gmcop.EmpiricalCopula(data),
        "gmcop.EmpiricalMargin": gmcop.EmpiricalMargin(data[:, 0]),
        "gmcop.GaussianMixtureCopula": truth,
        "gmcop.GaussianMixtureCopulaModel": fit.model,
        "gmcop.GraphSelection": gmcop.select_graphs(fit),
        "gmcop.JointDistribution": fit.joint(),
        "gmcop.SearchSummary": fit.search,
        "gmcop.Selection": selection,
        "gmcop.Structure": gmcop.Structure(),
        "gmcop.TailEstimator": gmcop.TailEstimator(data),
        "gmcop.families.AsymmetricLogisticCopula": families.AsymmetricLogisticCopula(0.6, [0.4, 1]),
        "gmcop.families.FrankCopula": families.FrankCopula(2.0),
        "gmcop.families.GaussianCopula": gaussian,
        "gmcop.families.InvertedLogisticCopula": families.InvertedLogisticCopula(0.6),
        "gmcop.families.LogisticCopula": logistic,
        "gmcop.families.WeightedCopula": families.WeightedCopula(logistic, gaussian, 1.0),
        "gmcop.rbridge.Comparison": gmcop.rbridge.compare(
            gaussian, 100, n_components=1, r=0.9, plot=False
        ),
        "gmcop.rbridge.RCopula": gmcop.rbridge.RCopula("logistic", 0.6),
        "gmcop.reporting.Document": gmcop.reporting.Document("analysis"),
        "gmcop.studies.Study": gmcop.studies.run_study(gaussian, 50, 1, 1, r=0.9),
    }


def public_names():
    found = {}
    for module in (gmcop, gmcop.reporting, *(getattr(gmcop, name) for name in gmcop.__all__)):
        if ismodule(module):
            found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    return found


def members(owner):
    """Return the public members of a class or instance, without those of other libraries."""
    # A statsmodels wrapper passes on to the results whatever it lacks.
    layers = [owner, owner._results] if isinstance(owner, ResultsWrapper) else [owner]
    names = set(INHERITED) if isinstance(owner, ResultsWrapper) else set()
    for layer in layers:
        for cls in (layer if isclass(layer) else type(layer)).__mro__:
            names |= vars(cls).keys() if cls.__module__.startswith("gmcop") else set()
        names |= getattr(layer, "__dict__", {}).keys() if not isclass(layer) else set()
    found = {}
    if dataclasses.is_dataclass(owner):
        found = dict.fromkeys(field.name for field in dataclasses.fields(owner))
    for name in sorted(name for name in names if name in SPECIAL or not name.startswith("_")):
        try:
            found[name] = getattr(owner, name)
        except AttributeError:
            continue
        except NotImplementedError:
            found[name] = None
    return found


def arguments(name, function, *, skip=0):
    """Return each argument's kind and default, with forwarded arguments spelt out."""
    found = {
        each.name: [
            each.kind.name.lower().replace("_", " "),
            None if each.default is Parameter.empty else repr(each.default),
        ]
        for each in list(signature(function).parameters.values())[skip:]
    }
    kinds = {kind for kind, _ in found.values()}
    owner, _, last = name.rpartition(".")
    owner = owner.replace("gmcop.GaussianMixtureCopulaResults", "results")
    plots = [f"gmcop.plots.{last}"] if last in gmcop.plots.__all__ else []
    name = f"{owner}.{last}"
    targets = FORWARDS.get(name, plots)
    if "var keyword" not in kinds or not targets:
        return found
    found = {key: value for key, value in found.items() if value[0] not in VARIADIC}
    for target in targets:
        for key, (kind, default) in arguments("", pkgutil.resolve_name(target), skip=1).items():
            if kind not in VARIADIC and key not in REFUSED.get(name, ()):
                found.setdefault(
                    key, [kind if "var positional" in kinds else "keyword only", default]
                )
    return found


def ancestors(cls, public):
    """Return the public classes, gmcop's or another library's, that a class is one of."""
    ours = [name for name, each in public.items() if isclass(each) and issubclass(cls, each)]
    theirs = [
        each.__name__
        for each in cls.__mro__
        if each.__module__.partition(".")[0] in {"builtins", "statsmodels"}
    ]
    return [*ours, *theirs]


def python_surface():
    public, instances = public_names(), examples()
    found = {}
    for name, value in public.items():
        found[name] = {}
        if callable(value) and not (isclass(value) and issubclass(value, Exception)):
            found[name] = {} if name in NOT_CONSTRUCTED else {"arguments": arguments(name, value)}
    classes = {name: value for name, value in public.items() if isclass(value)}
    for name, owner in (classes | instances).items():
        cls = owner if isclass(owner) else type(owner)
        found.setdefault(name, {})["is"] = ancestors(cls, classes)
        for key, value in members(owner).items():
            entry = found[f"{name}.{key}"] = {}
            if callable(value) and not isclass(value):
                entry["arguments"] = arguments(f"{name}.{key}", value)
                entry["arguments"].pop("self", None)
    return found


def command_surface(parser, name="gmcop"):
    found, position = {f"$ {name}": {}}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, child in action.choices.items():
                found |= command_surface(child, f"{name} {command}")
            continue
        position += not action.option_strings
        for flag in action.option_strings or [f"<argument {position}>"]:
            found[f"$ {name} {flag}"] = {
                "takes": action.nargs,
                "choices": action.choices and list(map(str, action.choices)),
                "required": action.required,
                "default": repr(action.default),
            }
    return found


def surface():
    """Return a description of each public name, command and flag."""
    with warnings.catch_warnings(action="ignore"):  # the examples are too small to be sound
        return python_surface() | command_surface(build_parser())


def breaks(released, current, new_defaults):
    """Return a sentence for each use of `released` that fails or means otherwise in `current`."""
    found = []
    for name, old in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        new = current[name]
        for part in ("is", "choices"):
            if old.get(part) and new.get(part) is not None:
                found += [f"{name} lost {each}" for each in old[part] if each not in new[part]]
        if "arguments" in old and "arguments" not in new:
            found.append(f"{name} is not callable")
        elif "arguments" in old:
            found += argument_breaks(name, old["arguments"], new["arguments"], new_defaults)
        elif "arguments" in new and name not in NOT_CONSTRUCTED:
            found.append(f"{name} has become a method")
        if "takes" in old:
            if new["takes"] not in {old["takes"], *WIDER.get(old["takes"], ())}:
                found.append(f"{name} takes another number of values")
            if new["choices"] and not old["choices"]:
                found.append(f"{name} is now limited to {new['choices']}")
            if not old["required"] and new["default"] != new_defaults.get(name, old["default"]):
                found.append(f"{name} defaults to {new['default']}, not {old['default']}")
    return found + [
        f"{name} is now required"
        for name, new in current.items()
        if new.get("required")
        and " ".join(name.split()[:3]) in released
        and not released.get(name, {}).get("required")
    ]


def argument_breaks(name, old, new, new_defaults):
    kinds = {kind for kind, _ in new.values()}
    places = [key for key, (kind, _) in new.items() if kind in POSITIONAL]
    for place, (key, (kind, default)) in enumerate(old.items()):
        label = f"{name}({key})"
        if kind == "positional only" and place < len(places):
            key = places[place]
        if kind in VARIADIC:
            if kind not in kinds:
                yield f"{label} is gone"
        elif key not in new or new[key][0] in VARIADIC:
            yield f"{label} is gone"
        elif kind in POSITIONAL and places[place : place + 1] != [key]:
            yield f"{label} has moved"
        elif new[key][0] == "positional only" != kind:
            yield f"{label} is no longer a keyword"
        elif default is not None and new[key][1] != new_defaults.get(label, default):
            yield f"{label} defaults to {new[key][1]}, not {default}"
    unnamed = places[: [kind for kind, _ in old.values()].count("positional only")]
    for key, (kind, default) in new.items():
        if key not in {*old, *unnamed} and kind not in VARIADIC and default is None:
            yield f"{name}({key}) is new and required"


if __name__ == "__main__":
    lines = (
        f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in sorted(surface().items())
    )
    print("{", ",\n".join(lines), "}", sep="\n")
