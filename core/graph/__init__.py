"""Searches, paths and connected components."""
