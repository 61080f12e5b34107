"""The fit_* functions: the book's objective on bare points."""
