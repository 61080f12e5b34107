"""Circles in pictures. Read find.py first."""
