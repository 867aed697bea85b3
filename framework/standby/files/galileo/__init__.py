"""Galileo, the text format of dynamic fault trees, with the meaning that the Storm model checker gives it."""
