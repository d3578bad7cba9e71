# `make docs` copies this file to the top of the site's source, so paths are from the repository's
# root. The README becomes index.md.
project:
  type: website
  resources: [LICENSE]

website:
  title: gmcop
  page-navigation: true
  search: true
  sidebar:
    style: docked
    contents:
      - text: Overview
        href: index.md
      - section: Vignettes
        contents:
          - vignettes/getting-started.qmd
          - vignettes/joint-risk.qmd
          - vignettes/episodes.qmd
          - vignettes/leeds-case-study.qmd
          - vignettes/graphs-and-structure.qmd
          - vignettes/working-with-r.qmd
      - section: Concepts
        contents:
          - docs/choosing.md
          - docs/model.md
          - docs/glossary.md
      - section: Data and risk
        contents:
          - docs/reading.md
          - docs/data.md
          - docs/risk.md
          - docs/episodes.md
          - docs/extrapolation.md
          - docs/tails.md
      - section: Models
        contents:
          - docs/fitting.md
          - docs/inference.md
          - docs/model-choice.md
          - docs/graphs.md
          - docs/copula.md
      - section: Output
        contents:
          - docs/plots.md
          - docs/reports.md
          - docs/templates.md
          - docs/saved-fits.md
      - section: Checking the method
        contents:
          - docs/results.md
          - docs/studies.md
          - docs/r.md
          - docs/paper.md
      - section: Reference
        contents:
          - docs/api.md
          - docs/command-line.md
          - docs/warnings.md
          - docs/environment.md
          - docs/architecture.md

format:
  html:
    # Headings get the ids that a git host gives them, so one link serves both.
    from: markdown+gfm_auto_identifiers-citations-implicit_figures
    css: docs/site.css
    toc: true
    code-overflow: wrap
    html-math-method: mathml
    tbl-colwidths: false
    grid:
      body-width: 900px
