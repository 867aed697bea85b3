"""A model as the plain arrays that the kernel takes, and what can be told from its structure alone."""
