"""Fitting the judges of circles and of ellipses: `python -m training.outlines --help`."""
