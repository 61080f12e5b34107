"""Geometric branch and bound. Knows no pictures."""
