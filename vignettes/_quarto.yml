# `quarto render` in this folder writes a page beside each vignette.
# It needs Jupyter in the Python that has gmcop: pip install jupyter
project:
  type: default

format:
  html:
    toc: true
    code-overflow: wrap
    html-math-method: mathml
    grid:
      body-width: 950px
    include-in-header:
      # Quarto would cut off a warning, which is one long line, and a wide figure.
      text: |
        <style>
          .cell-output-stderr pre code { white-space: pre-wrap; }
          .cell-output-display img { max-width: 100%; height: auto; }
        </style>
