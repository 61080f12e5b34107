"""Many files: listing them, spreading them over processes or a cluster, and resuming. Private."""

__all__: list[str] = []
