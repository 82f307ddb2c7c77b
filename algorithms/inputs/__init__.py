"""One module per kind of input: its parameters, and how it enters the core."""
