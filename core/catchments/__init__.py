"""What follows from the flow network: streams, watersheds, lengths and wetness."""
