"""Heights, NoData, sea, ground distances, and where water may leave."""
