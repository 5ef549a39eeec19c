"""Compiled loops that several estimators share. Each calls `advance` and `fire`, and observes in between."""
