"""Lifetime laws."""
