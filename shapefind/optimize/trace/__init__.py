"""From a Python function to a tape, and the tape's evaluation on intervals."""
