"""The compiled simulator, which reads the rules of the model on its own."""
