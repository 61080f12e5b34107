"""Fitting the two networks of `find_lines`: `python -m training.lines DATA_FOLDER`."""
