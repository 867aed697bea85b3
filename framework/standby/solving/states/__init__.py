"""The state graph of a model, and the names of its states."""
