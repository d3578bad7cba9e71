"""Quarto templates, shipped as the package ``gmcop.templates``."""
