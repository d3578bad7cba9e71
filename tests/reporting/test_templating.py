import json
import string
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gmcop.exceptions import RenderError
from gmcop.reporting import markdown
from gmcop.reporting.engines import _find_pandoc
from gmcop.reporting.templating import fill, load_template

FRAGMENTS = [*string.punctuation, "a", "1", "i", " ", "\n", "é", "1. ", "Table: ", ":::", "{{<"]
texts = st.lists(st.sampled_from(FRAGMENTS), min_size=1, max_size=5).map("".join).filter(str.split)


def text_of(inlines):
    assert {inline["t"] for inline in inlines} <= {"Str", "Space"}
    return "".join(inline.get("c", " ") for inline in inlines).split()


@settings(max_examples=8)
@given(st.lists(texts, min_size=40, max_size=40))
def test_pandoc_reads_any_text_back_from_a_paragraph_or_yaml(values):
    fields = "".join(f"k{i}: {{{{ v[{i}] }}}}\n" for i in range(len(values)))
    source = markdown(
        f"---\n{fields}---\n\n{{% for x in v %}}{{{{ x }}}}\n\n{{% endfor %}}", v=values
    )
    parsed = subprocess.check_output([_find_pandoc(), "--to=json"], input=source.encode())
    document = json.loads(parsed)
    assert [block["t"] for block in document["blocks"]] == ["Para"] * len(values)
    for i, (value, block) in enumerate(zip(values, document["blocks"], strict=True)):
        assert text_of(block["c"]) == value.split()
        field = document["meta"][f"k{i}"]
        assert text_of(field["c"]) == value.split()


@pytest.mark.parametrize(
    "source",
    [
        "{{ x }}",
        "{% macro m(v) %}{{ v }}{% endmacro %}{{ m(x) }}",
        "{% set block %}{{ x }}{% endset %}{{ block }}",
        "{{ x | e }}",
        "{{ trusted ~ x }}",
        "{{ trusted + x }}",
        "{{ [trusted, x] | join }}",
        "{{ [x] | listed }}",
        "{{ '{}'.format(x) }}",
        "{{ '*a*' }}",
    ],
)
def test_every_way_of_inserting_text_escapes_it_once(source):
    assert markdown(source, x="*a*", trusted=markdown("")) == "&#42;a&#42;"


def test_markdown_survives_lists_and_nesting():
    bold = markdown("**{{ x }}**", x="_")
    assert markdown("{{ v | listed }}", v=[bold, "$", 3]) == "**&#95;**, &#36; and 3"


def test_floats_and_none_are_formatted():
    assert (
        markdown("{{ a }} {{ b }} {{ c }}", a=1 / 3, b=None, c=123456) == "0.333 undefined 123456"
    )


def test_unprintable_characters_cannot_reach_the_source():
    assert markdown("{{ x }}", x="a\0\r\nb\udcffc\u202ed") == "a b\ufffdc\ufffdd"


def test_quarto_syntax_passes_through():
    source = "## A {#sec-a}\n{{< pagebreak >}}\n"
    assert markdown(source + "{## a comment ##}") == source


def test_a_template_can_include_its_neighbours(tmp_path):
    (tmp_path / "a.qmd").write_text("{{< include _b.qmd >}}\nend", encoding="utf-8-sig")
    (tmp_path / "_b.qmd").write_text("{{ x }}\n")
    assert fill(load_template(tmp_path / "a.qmd"), {"x": "#"}) == "&#35;\n\nend"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("{{ titel }}", "'titel' is undefined; the report provides title"),
        ("{% if %}", "Expected an expression"),
        ("{{ callout('alarm', 'x') }}", "kind must be one of"),
    ],
)
def test_a_mistake_is_reported_with_its_line(tmp_path, mistake, message):
    (tmp_path / "a.qmd").write_text(f"---\ntitle: {{{{ title }}}}\n---\n{mistake}\n")
    with pytest.raises(RenderError, match=f"a.qmd, line 4: {message}"):
        fill(load_template(tmp_path / "a.qmd"), {"title": "t"})
