"""Reasons to doubt an interval. `check` has their interface, and `monitor` applies them to a run."""
