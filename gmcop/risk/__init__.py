"""How often variables are extreme together: `RiskModel` and its parts."""
