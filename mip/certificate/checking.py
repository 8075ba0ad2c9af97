"""The checker as a function of the library."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files

from dlrp.instances.errors import InputError
from dlrp.instances.io.output import PathLike, as_path


@dataclass(frozen=True)
class Verdict:
    """True if a certificate ``holds``. ``text`` says what it shows, or which claim fails."""

    holds: bool
    text: str

    def __bool__(self) -> bool:
        return self.holds

    def __str__(self) -> str:
        return self.text


def check(
    certificate: PathLike, *, anyway: bool = False, on_notice: Callable[[str], None] | None = None
) -> Verdict:
    """Confirm a certificate that ``solve`` or ``verify`` wrote, with none of the solvers' code.

    Args:
        certificate: Its file.
        anyway: Check it even if that is likely to take over an hour.
        on_notice: Told how long the check will take, before a long one starts.

    Raises:
        InputError: The file is no certificate, or is too large to check.
    """
    from dlrp.mip.certificate import checker

    try:
        lines = checker.check(str(as_path(certificate)), on_notice or (lambda line: None), anyway)
    except checker.Refused as refusal:
        return Verdict(False, f"The certificate does not hold: {refusal}.")
    except checker.Unreadable as error:
        raise InputError(f"{certificate}: {error}") from None
    return Verdict(True, "\n".join(lines))


def source() -> str:
    """The text of the checker."""
    return files(__package__).joinpath("checker.py").read_text(encoding="utf-8")
