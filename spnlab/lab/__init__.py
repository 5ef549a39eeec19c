"""From a config to a stored result: runs, sweeps, studies, provenance and the store."""
