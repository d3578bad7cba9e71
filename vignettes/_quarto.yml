# `quarto render` in this folder writes a page beside each vignette.
# It needs Jupyter in the Python that has gmcop: pip install jupyter
project:
  type: default

format:
  html:
    toc: true
    html-math-method: mathml
    fig-format: retina
    include-in-header:
      # A warning is one long line.
      text: '<style>.cell-output-stderr pre code { white-space: pre-wrap; }</style>'
