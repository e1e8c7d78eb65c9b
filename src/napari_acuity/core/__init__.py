"""The machinery under every method: input data, axes, loops, errors and descriptions."""
