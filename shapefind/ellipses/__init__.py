"""Ellipses in pictures. Read find.py first."""
