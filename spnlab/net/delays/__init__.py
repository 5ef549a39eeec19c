"""Delays as they are written, their families, and what follows from their numbers."""
