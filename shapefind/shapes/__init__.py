"""Each shape's objective, bounds and polish, as problems for the engine."""
