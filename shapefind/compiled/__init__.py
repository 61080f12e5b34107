"""numba's set-up: decorators, cache, vector lanes and threads. All use of its internals is here."""
