"""What every process of the command line does first. A spawned worker inherits none of it."""

import logging
import os
import warnings


def quieten_libraries() -> None:
    # The work is spread by our own threads and processes; idle BLAS threads would only slow the start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # What matters in a decoder's or the cluster's complaints is reported in our own line.
    logging.disable()
    warnings.filterwarnings("ignore", module=r"PIL|tifffile")
