"""What a user may say about a table, checked and in one form."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from dlrp.instances.fields import MAX_PLACES

MAX_LISTED = 250_000
"""The most rows of a list from which places are picked."""


@dataclass(frozen=True)
class TableOptions:
    """The options of ``read`` that only a table takes.

    ``shared`` has the keys of ``columns`` and ``where`` that an order log has a header for.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    hospital_kinds: tuple[str, ...] = ()
    hospitals: tuple[str, ...] = ()
    where: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    skip_incomplete: bool = False
    shared: frozenset[str] = frozenset()

    @property
    def most_rows(self) -> int:
        """How long the table may be."""
        return MAX_LISTED if self.where or self.skip_incomplete else MAX_PLACES

    def for_headers(self, has: Callable[[str], bool]) -> "TableOptions":
        """The options without those that only the log has a header for."""
        gone = {key for key in self.shared if not has(header_of(key, self.columns.get(key, key)))}
        columns = {name: header for name, header in self.columns.items() if name not in gone}
        where = {header: values for header, values in self.where.items() if header not in gone}
        return replace(self, columns=columns, where=where, shared=frozenset())


def is_unset(header: str) -> bool:
    """Whether ``--column NAME=`` says that this field has no column, or this column no field."""
    return header.strip().lower() in ("", "none")


def header_of(name: str, header: str) -> str:
    """The column that ``--column NAME=HEADER`` speaks of."""
    return name if is_unset(header) else header
