"""D8 directions, their encodings, and the flow network."""
