"""What the files that gmcop saves have in common; see docs/saved-fits.md."""
