"""Fitting: parameters, the search, the model and its results, inference and model choice."""
