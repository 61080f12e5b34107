"""The report: one HTML file with the pictures, their shapes and their statistics, which needs no network."""
