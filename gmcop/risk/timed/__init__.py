"""A risk model's answers in time: for the days of one year, and counted in episodes."""
