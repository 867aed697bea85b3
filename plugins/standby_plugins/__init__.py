"""The built-in solvers. Each is a plugin that uses only the public names of `standby`."""
