"""Files to and from a Net: the project's YAML, GreatSPN's PNPRO, and PNML."""

from spnlab.formats.loading import load_net

__all__ = ["load_net"]
