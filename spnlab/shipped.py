"""Where the folders of data that come with spnlab are."""

from pathlib import Path


def shipped_folder(name: str) -> Path:
    """It is inside the package if that came as a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
