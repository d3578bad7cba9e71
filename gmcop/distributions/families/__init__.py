"""Reference copulas with exact samplers and exact tails. They are public as `gmcop.families`."""
