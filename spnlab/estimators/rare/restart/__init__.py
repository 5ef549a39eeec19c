"""Rare events by RESTART (Kelling 1996), which finds its own importance function, thresholds and retrials."""
