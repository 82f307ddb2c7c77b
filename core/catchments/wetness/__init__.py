"""Flow that each cell shares among its lower neighbours, and the area that it gathers."""
