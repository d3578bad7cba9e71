"""From a sample to fitted copulas: parameters, starts, the search, spikes and candidates."""
