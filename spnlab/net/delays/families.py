"""All families of delays by name. Compiled code knows each by its position here."""

from spnlab.net.delays import elementary, gamma, normal  # noqa: F401 (they register their families)
from spnlab.net.delays.family import REGISTERED

FAMILIES = REGISTERED
FAMILY_NUMBERS = {name: number for number, name in enumerate(FAMILIES)}
