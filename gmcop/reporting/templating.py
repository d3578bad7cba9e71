"""Jinja for Quarto sources, in which every inserted value is text unless it is ``Markdown``."""

import re
import traceback
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from jinja2.ext import Extension

from gmcop.exceptions import RenderError
from gmcop.reporting import markup, numbers
from gmcop.reporting.markup import Markdown, escape

_INCLUDE = re.compile(r"""\{\{<\s*include\s+["']?([^"'>]+?)["']?\s*>\}\}""")
_FRONT_MATTER = re.compile(r"\A\s*---\n.*?\n---$", re.DOTALL | re.MULTILINE)
_UNQUOTED_FIELD = re.compile(
    r"""^( *(?:[\w-]+:|-) +)(?![ "'\[|>])(.*\{\{(?!<).*?) *$""", re.MULTILINE
)


class _QuartoSyntax(Extension):
    """Keeps the parts of Quarto's syntax that Jinja would misread, and quotes YAML values."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        source = _FRONT_MATTER.sub(lambda match: _UNQUOTED_FIELD.sub(r"\1'\2'", match[0]), source)
        source = _INCLUDE.sub(r'{% include "\1" %}\n', source)
        return source.replace("{{<", '{{ "{{<" | safe }}')


class _Environment(jinja2.Environment):
    # Jinja's own autoescaping is for HTML. Marking the output of macros and blocks here is what
    # stops it from being escaped a second time.
    @staticmethod
    def concat(parts: Iterable[str]) -> Markdown:
        return Markdown("".join(parts))


def _as_markdown(value: object) -> Markdown:
    if value is None or isinstance(value, float | np.floating):
        value = numbers.number(value)
    return escape(value)


def template_folder() -> Path:
    """Return the folder of the templates that ship with gmcop."""
    try:
        return Path(str(resources.files("gmcop.templates")))
    except ModuleNotFoundError:
        # In a checkout that is not installed, the folder is still beside the package.
        return Path(__file__).parents[2] / "templates"


def _environment(*folders: Path) -> jinja2.Environment:
    shipped = jinja2.FileSystemLoader(template_folder())
    own = jinja2.FileSystemLoader(folders, encoding="utf-8-sig")
    environment = _Environment(
        loader=jinja2.ChoiceLoader([jinja2.PrefixLoader({"gmcop": shipped}), own, shipped]),
        extensions=[_QuartoSyntax],
        undefined=jinja2.StrictUndefined,
        finalize=_as_markdown,
        # "{#" opens a Quarto label.
        comment_start_string="{##",
        comment_end_string="##}",
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        safe=Markdown,
        e=escape,
        escape=escape,
        join=markup.join,
        listed=markup.listed,
        code=markup.code,
        code_block=markup.code_block,
        number=numbers.number,
        fixed=numbers.fixed,
        percent=numbers.percent,
    )
    environment.globals.update(
        callout=markup.callout, interval=numbers.interval, renderer=Markdown("[]{.renderer}")
    )
    return environment


def load_template(template: str | Path) -> jinja2.Template:
    """Compile a template: a ``Path`` is the user's file, a string names one of gmcop's."""
    name = template.name if isinstance(template, Path) else template
    environment = _environment(template.parent) if isinstance(template, Path) else _shipped()
    try:
        return environment.get_template(name)
    except jinja2.TemplateSyntaxError as error:
        raise RenderError(f"template {name}, line {error.lineno}: {error.message}") from error
    except jinja2.TemplateNotFound as error:
        raise RenderError(f"there is no template {template}") from error
    except UnicodeDecodeError as error:
        raise RenderError(f"template {name} is not UTF-8 text; save it as UTF-8") from error


def fill(template: jinja2.Template, context: Mapping[str, Any]) -> str:
    """Fill a template in; a mistake in it is reported with its file and line."""
    try:
        return template.render(context)
    except (jinja2.TemplateError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        # Jinja rewrites the traceback so that a template's frames point into its source.
        frames = traceback.extract_tb(error.__traceback__)
        inside = [frame for frame in frames if not frame.filename.endswith(".py")]
        place = f"{Path(inside[-1].filename).name}, line {inside[-1].lineno}" if inside else ""
        advice = ""
        if isinstance(error, jinja2.UndefinedError):
            advice = f"; the report provides {', '.join(sorted(context))}"
        raise RenderError(f"template {place or template.name}: {error}{advice}") from error


def markdown(source: str, /, **values: object) -> Markdown:
    r"""Combine Markdown that you wrote with values that must stay text.

    Parameters
    ----------
    source : str
        A small template, such as ``r"$\chi$ of **{{ name }}** is {{ chi }}"``. It is trusted, so
        users' text belongs in ``values``.
    **values
        What the template inserts.
    """
    return Markdown(_compile(source).render(values))


@cache
def _shipped() -> jinja2.Environment:
    return _environment()


@lru_cache(maxsize=256)
def _compile(source: str) -> jinja2.Template:
    return _shipped().from_string(source)
