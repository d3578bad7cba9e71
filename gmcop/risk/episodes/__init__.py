"""Episodes: the runs of time in which an event holds, and how often they come."""
