"""Rare failures of highly reliable systems, by importance sampling that finds its own change of measure."""
