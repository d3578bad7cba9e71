# Render with "quarto render report.qmd --to html", or "--to typst" for a PDF.
project:
  type: default
  render: [report.qmd]

lang: en-GB
toc: true
toc-depth: 3
number-sections: true
filters:
  - at: pre-ast
    path: _style/layout.lua

format:
  html:
    theme: none
    minimal: true
    template: _style/page.html
    css: _style/report.css
    embed-resources: true
    html-math-method: mathml
    format-links: false
  typst:
    template-partials: [_style/typst-show.typ]
