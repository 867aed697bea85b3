"""Numerical tools that know nothing of laws or systems, each written once."""
