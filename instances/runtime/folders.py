"""Whether a folder takes new files."""

import secrets
from pathlib import Path


def try_writing(folder: Path) -> None:
    """Make a file in the folder and remove it, or raise the ``OSError`` that says why not.

    On Windows ``os.access`` ignores access lists, and ``tempfile`` retries a refusal for hours.
    """
    probe = folder / f".dlrp-{secrets.token_hex(6)}"
    probe.touch(exist_ok=False)
    probe.unlink()
