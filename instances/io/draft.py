"""What a reader found, before it is checked and becomes an instance."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from dlrp.instances.errors import InputError
from dlrp.instances.fields import GROUPS, POSITION, POWER, require_few_places, shown
from dlrp.instances.instance import DEFAULTS, Instance, Zone, assemble
from dlrp.instances.validation import LIST_GROUPS, PLACE_GROUPS, Record, merged

_MOST_FAULTS = 200


@dataclass
class Draft:
    """Records, faults and notices. Readers go on after a fault, so that all are told at once."""

    source: str
    name: Any
    records: list[Record] = field(default_factory=list)
    matrix: Any = None
    zones: list[Zone] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def add(self, group: str, where: str, values: dict[str, Any]) -> None:
        """Record the values given for the drone, the costs or one place."""
        self.records.append(Record(group, where, values))

    def values(self, *groups: str) -> list[dict[str, Any]]:
        """The values of each record of these groups."""
        return [r.values for group in groups for r in self.records if r.group == group]

    def stop_on_faults(self) -> None:
        """Raise the faults so far, if there are any."""
        if self.faults:
            raise faults_in(self.source, self.faults)

    def finish(self) -> Instance:
        """The instance, or an ``InputError`` with every fault."""
        require_few_places(len(self.values(*PLACE_GROUPS)), self.source)
        try:
            instance = assemble(self.name, self.records, self.matrix, self.zones)
        except InputError as error:
            self.faults += error.faults
        self.stop_on_faults()
        return instance

    def defaults_notice(self, overridden: Collection[str]) -> str | None:
        """One line on the values that the source left out. An absent limit is not worth a word."""
        phrases = []
        for group, known in GROUPS.items():
            rows = self.values(group) if group in LIST_GROUPS else [merged(self.records, group)]
            if (group == "drone" and self.values("drones")) or (group == "wind" and not rows[0]):
                continue
            rows = [row | dict.fromkeys(POWER) if row.get("range_km") else row for row in rows]
            applied = []
            for name in known:
                default, count = DEFAULTS[group][name], sum(name not in row for row in rows)
                quiet = default is None or name in (*POSITION, "ready_s")
                quiet |= known[name].version > 1 and group != "wind"
                if count and not quiet and f"{group}.{name}" not in overridden:
                    some = f" (for {count} of {len(rows)})" if count < len(rows) else ""
                    applied.append(f"{name}={shown(default)}{some}")
            if applied:
                phrases.append(f"{group}: {', '.join(applied)}")
        return f"defaults applied for {'; '.join(phrases)}" if phrases else None


def faults_in(source: str, faults: list[str]) -> InputError:
    """The error for these faults of one source."""
    told = list(dict.fromkeys(faults))
    if len(told) > _MOST_FAULTS:
        told[_MOST_FAULTS:] = [f"and {len(told) - _MOST_FAULTS:,} more faults"]
    return InputError(*(f"{source}: {fault}" for fault in told))
