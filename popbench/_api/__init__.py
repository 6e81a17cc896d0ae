"""The public functions. Each builds an experiment and runs it, or reads a table or a result."""
