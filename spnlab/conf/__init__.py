"""Hydra's configuration of `spnlab run`."""
