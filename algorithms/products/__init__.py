"""One module per kind of result: how it is written, its fields and its style."""
