"""Which families of cuts are sought, and when. ``listed`` says that the node has a trip pool."""

from dlrp.mip.trips.cuts.capacity import capacity_cuts
from dlrp.mip.trips.cuts.covers import cover_cuts
from dlrp.mip.trips.cuts.fleet import ending_cuts, link_cuts, work_cuts
from dlrp.mip.trips.cuts.profiles import busy_bases, profile_cuts
from dlrp.mip.trips.cuts.rank1 import FAMILIES, rank1_cuts
from dlrp.mip.trips.master.program import Master
from dlrp.mip.trips.master.rows import RANK1, Rows, table

MOST_RANK1 = 1000


class Separator:
    """The cutting rounds of one visit to a node. Each method says whether it added a row."""

    def __init__(self, certified: bool) -> None:
        self.rounds = 0
        self._certified = certified  # its checker knows no profile or cover cuts

    def add_cheap(self, master: Master, listed: bool) -> bool:
        """The cuts that are quick to find, and add no resource to the labels."""
        return self.add(master, self._cheap_cuts(master, listed), shed=self.rounds % 3 == 2)

    def add_costly(self, master: Master, listed: bool) -> bool:
        """Rank-1 and profile cuts. Labelling meets the rank-1 cuts on three sites first.

        Among listed trips the cheap cuts come with them, which spares a solve.
        """
        problem, families = master.problem, len(FAMILIES) if listed or self.rounds > 8 else 2
        room = MOST_RANK1 - int((master.rows.heads["quantity"] == RANK1).sum())
        if (most := min(max(30, problem.site_count // 2), room)) <= 0:
            return False
        rows = rank1_cuts(problem, *master.support(), most, families, not listed, self.rounds)
        if listed and not self._certified:
            rows = rows.plus(profile_cuts(master, 0.02, busy_bases(master)))
        if listed and rows.size:
            rows = rows.plus(self._cheap_cuts(master, listed))
        return self.add(master, rows, shed=True)

    def add_slight(self, master: Master, listed: bool) -> bool:
        """Any cut on the drones' time, however little it is broken."""
        rows = table(master.problem, work_cuts(master, 1e-5))
        if not rows.size and listed and not self._certified:
            rows = profile_cuts(master, 1e-3)
        return self.rounds < 50 and self.add(master, rows)

    def add(self, master: Master, rows: Rows, shed: bool = False) -> bool:
        """Add rows, after dropping the idle cuts if asked."""
        if not rows.size:
            return False
        if shed:
            master.shed_rows()
        master.add_rows(rows)
        self.rounds += 1
        return True

    def _cheap_cuts(self, master: Master, listed: bool) -> Rows:
        problem, sites = master.problem, master.problem.site_count
        links = max(20, sites // 3, min(sites, 10 * problem.first_site))
        rows = link_cuts(master, links) + work_cuts(master, 0.01)
        rows += ending_cuts(master, 15) if listed else []
        capacity = capacity_cuts(problem, *master.support(), max(15, sites // 4))
        cuts = table(problem, rows).plus(capacity)
        return cuts if self._certified else cuts.plus(cover_cuts(master, self.rounds))
