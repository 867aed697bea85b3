"""Parts lists, in which each row is a stage in series."""
