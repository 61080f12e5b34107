"""shapefind beside other detectors, on the same pictures."""
