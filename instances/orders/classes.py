"""Classes of orders, such as Emergency, and the fields that each gives its orders."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, POSITION, number_fault, parted, shown, stem, suggestion
from dlrp.instances.io.tables import cells
from dlrp.instances.io.tables.columns import quoted
from dlrp.instances.io.tables.headers import dimension_of, recognised
from dlrp.instances.io.tables.sheets import Sheet
from dlrp.instances.io.tables.table import Column
from dlrp.instances.orders.columns import own_meaning
from dlrp.instances.overrides import typed_value

Classes = dict[str, dict[str, Any]]
"""The values of each class, by its folded name."""

_FIELDS = ("within_s", *(name for name in GROUPS["sites"] if name not in (*POSITION, "place")))


def is_setting(cell: Any) -> bool:
    """Whether a cell is a key such as ``classes.Emergency.priority``."""
    return isinstance(cell, str) and cell.startswith("classes.")


def settings_in(sheets: Iterable[Sheet], columns: Sequence[Column]) -> Iterator[tuple[str, Any]]:
    """The keys and values that a log states: side by side in a row, or as a header and a cell."""
    for row in (row for sheet in sheets for row in sheet.rows):
        key, *rest = row.filled
        yield from [(key, rest[0] if rest else "")] if is_setting(key) else ()
    for column in columns:
        yield from ((column.header, cell) for cell in dict.fromkeys(column.filled))


def classes_of(settings: Iterable[tuple[str, Any]], faults: list[str]) -> Classes:
    """The classes of these keys and values. Adds what is wrong with them to ``faults``."""
    classes: Classes = {}
    for key, given in settings:
        owner, typed = parted(key)
        try:
            if not (name := owner.partition(".")[2]):
                raise InputError("name the class, as in classes.Emergency.priority")
            field, value = _setting(typed, given)
            if classes.setdefault(cells.folded(name), {}).setdefault(field, value) != value:
                raise InputError("it is given twice, with different values")
        except InputError as error:
            faults.append(f"cannot set {key}: {error}")
    return classes


def overlaid(under: Classes, over: Classes) -> Classes:
    """The classes of both. Where both give a field, the second counts."""
    return {name: under.get(name, {}) | over.get(name, {}) for name in under | over}


def idle_faults(classes: Classes, names: Sequence[str], own: Mapping[str, Column]) -> Iterator[str]:
    """The settings that are meant for some order and reach none. ``names`` has each row's class.

    A class may have no order in this log, unless it misspells another or no order has a class.
    """
    folded = {name: cells.folded(name) for name in set(names) if name}
    for name, values in classes.items():
        rows = [k for k, given in enumerate(names) if folded.get(given) == name]
        # Names such as "class A" and "class B" differ in their last letter, and on purpose.
        others = [other for other in folded.values() if other[:-1] != name[:-1]]
        if not rows and (not folded or difflib.get_close_matches(name, others, 1, 0.8)):
            advice = suggestion(name, sorted(folded)) if folded else "use --column class=HEADER"
            yield f"--set: no order is of the class {shown(name)}; {advice}"
        for field in values.keys() & own.keys() if rows else ():
            if not any(cells.is_blank(own[field].cells[k]) for k in rows):
                yield (
                    f"--set: every order of the class {shown(names[rows[0]])} has its own {field}; "
                    f"to use the class's, give --column {quoted(own[field].header)}=none"
                )


def unset_fault(name: str) -> str:
    """What to do about a class of which nothing is known."""
    key = f"classes.{name}.priority=1"
    return (
        f"the class {shown(name)} has no settings; give it some, as in "
        f"--set {f'{key!r}' if ' ' in key else key}"
    )


def _setting(typed: str, given: Any) -> tuple[str, Any]:
    """The field and its value. As in a header, the field's name may carry a unit."""
    meaning = own_meaning(typed) or recognised(typed)
    field = typed if typed in _FIELDS or not meaning else meaning.field
    if stem(field) not in _FIELDS:
        raise InputError(f"an order has no such field; {suggestion(typed, _FIELDS)}")
    if meaning and typed != field and given is not None and not cells.lifts_limit(given):
        clear = meaning.size or cells.unit_of(given) or cells.is_timed(given)
        if dimension_of(field) == "time" and not clear:
            raise InputError(f"it has no unit; write {field} or {field.removesuffix('_s')}_min")
        given = cells.field_value(field, given, cells.Style(meaning.size))
    if field != "within_s":
        return field, typed_value("sites", field, given)
    if fault := number_fault(field, value := cells.setting_value(field, given)):
        raise InputError(fault)
    return field, value
