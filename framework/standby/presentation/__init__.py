"""Comparisons and the command line."""
