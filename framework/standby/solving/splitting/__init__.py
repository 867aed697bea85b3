"""The steps by which a model is taken apart into independent modules."""
