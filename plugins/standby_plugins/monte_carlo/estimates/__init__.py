"""Metrics and their intervals, from simulated histories."""
