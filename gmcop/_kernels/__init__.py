"""Compiled kernels. They know arrays only: no names, tables or files."""
