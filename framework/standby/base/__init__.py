"""Errors, input checks, numerical helpers and the plugin registry, which every layer uses."""
