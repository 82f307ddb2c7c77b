"""Barnes et al. (2014) step by step, the ways across a flat, and raising flats."""
