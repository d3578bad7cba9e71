"""Margins that vary with the time of year and over the years, and answers for one year."""
