"""The faces of a fit: the statsmodels model and results, selections, graphs and saved fits."""
