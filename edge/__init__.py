"""Canny edge detection. Knows no shapes."""
