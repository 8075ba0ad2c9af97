"""The exceptions that dlrp raises."""


class DlrpError(Exception):
    """The base of every error that dlrp raises on purpose."""


class InputError(DlrpError, ValueError):
    """A file, value or option that cannot be used. ``faults`` holds one message for each cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class TooLargeError(InputError):
    """A file or model that would not fit in memory."""


class SolverError(DlrpError):
    """A MIP solver that is missing or cannot be driven."""


class NoPlanError(DlrpError):
    """A plan was asked of a front that has none."""


def require_type(name: str, value: object, kind: type) -> None:
    """Refuse an argument of the wrong type."""
    if not isinstance(value, kind):
        raise InputError(f"{name} must be of type {kind.__name__}, not {type(value).__name__}")
