"""The commands that answer design questions."""
