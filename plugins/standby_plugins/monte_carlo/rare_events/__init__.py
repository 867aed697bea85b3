"""Importance sampling for failures that plain histories would not see."""
