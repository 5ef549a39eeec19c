"""`spnlab check`: what can be said of a net before it is run."""

from spnlab.check.summary import check_file, check_net

__all__ = ["check_file", "check_net"]
