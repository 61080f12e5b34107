"""Reading pictures and points, and writing results. Private: the finders and the command line use it."""

__all__: list[str] = []
