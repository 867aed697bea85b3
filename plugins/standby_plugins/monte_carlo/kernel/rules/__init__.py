"""A file for each rule: `encode` puts it into the arrays, and the compiled functions beside that act on it."""
