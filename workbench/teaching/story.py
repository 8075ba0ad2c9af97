"""The problem in words, and the choices made in turning the paper's words into equations."""

STORY = (
    "Clinics and other sites need medicines from a hospital, and have samples to send back. Drones "
    "do both on one visit. A planner decides which hospitals to open as bases, how many drones "
    "each gets, and which sites each drone serves in what order. A drone can carry little and "
    "drains its battery faster the more it carries, so it flies short trips, and may fly several.",
    "A **trip** leaves a hospital, visits some sites and returns to that hospital. A **duty** is "
    "the trips of one drone in order, and a **plan** is a list of duties. Few drones make a plan "
    "cheap and many make it fast, so the answer is a **front**: the plans that no other plan "
    "beats in one of cost and time without losing in the other.",
)

RECONSTRUCTED = (
    "The equations are reconstructed from the prose of Shi, Lin, Li and Li (2022), and keep that "
    "paper's numbers."
)

RULES = {
    1: "Each site gets exactly one visit, which leaves its delivery and collects its pickup.",
    2: "A trip takes off with the deliveries for its sites, and no leg's load exceeds the payload.",
    3: "All drones start at time 0. A drone does one thing at a time and never idles: it flies, "
    "at its speed and only on legs that can be flown, serves a site, or spends the turnaround "
    "between two trips.",
    4: "Service starts by the site's `deliver_by_s`, and a trip is home by the `return_by_s` of "
    "every site on it.",
    5: "A trip starts fully charged and must not outlast the battery. Only flying uses energy, at "
    "a power that grows with the load.",
    6: "A drone belongs to one hospital, which is then open. A hospital has no more drones than "
    "its `max_drones`.",
    7: "A drone that arrives before a site's `ready_s` waits on the ground until then.",
    8: "The deliveries that leave a hospital weigh no more in all than its `capacity_kg`.",
    9: "No drone flies more trips than `max_trips`.",
    10: "A trip takes off no sooner than the `release_s` of every site on it.",
    11: "A duty is flown by one type of drone, and no type flies more duties than are `available`.",
    12: "A hospital has at least its `min_drones`, and at most `max_open_hospitals` are open.",
    13: "A site that lists `hospitals` is served from one of them.",
    14: "A drone's power grows with its weight raised to its `power_exponent`.",
    15: "A delivery is on board no longer than its `delivery_ride_s`, and a pickup no longer than "
    "its `pickup_ride_s`. A trip takes off at the earliest moment at which both hold.",
    16: "Nothing lies between sites with the same `place`, and their service is spent once.",
    17: "A site with a `miss_cost` may be left out at that price.",
    18: "A drone is based at one of its type's `hospitals`, takes off no sooner than `from_s`, "
    "and is back by `until_s`.",
}
FIRST_EXTENSION = 7

SCORING = (
    "A plan pays for every open hospital, drone, metre and kilowatt-hour. Its time is the sum, "
    "over its drones, of the moment of the last landing; or under the `latest` time measure, the "
    "last landing of all."
)

CHOICES = {
    "Fleet": "$K_m$ has `max_drones` members, or one for each site if that is fewer or there is no "
    "limit. A drone in use visits a site, so no plan is lost. With several types it has that many "
    "of each, numbered type by type.",
    "Drone types": "With several, each coefficient is that of the drone's own type: $t_{ij}$, $Q$, "
    "$E_{max}$, $R$, the power and the prices. In 21 and in `forbidden_legs` there is a row for "
    "each type, written in `model.X[i, j, v]`, the part of $X_{ij}$ that the type flies.",
    "Indices": "$x$ joins different places and $r$ different sites. A site has one visit, so $t$, "
    "$T$ and $f$ have no drone index.",
    "Eq. 4": "Power is linear in weight, after Dorling et al. (2017), whom the paper follows. "
    "Service and waiting use no energy.",
    "Eq. 5": "The paper's total time has products of return times and reuses. Adding up flights, "
    "services and turnarounds gives the same value and is linear.",
    "Eq. 12, 14 to 16, 21, 22, 25, 26": "Loads, times and energies are passed along a leg by "
    "inequalities. A variable may overstate its quantity, which never helps a solution, and "
    "reported values come from flying the plan.",
    "Eq. 16": "The payload covers every leg, the first of a trip included.",
    "Eq. 24": "The return deadline binds for every site of a trip, and not only for the last.",
    "Eq. 28 to 30": "The split of the domains among the three numbers is ours.",
    "Big-Ms": "They use no deadline or battery limit, and the loads' use no payload, so they stay "
    "valid when any one constraint is dropped. They also bound the continuous variables.",
    "Subtours": "The clock of 21 and 22 rules them out. Links that take no time get ordering rows "
    "as well, listed under the extensions.",
    "Orders": "Rule 16 changes only the tables, so both models have it. In `compact`, rule 17 "
    "makes 8 an inequality and adds each missed site's price to the cost, and the `waiting` "
    "measure is a weighted sum of the $t_i$. Rule 14 is not linear, so only `trips` has it.",
    "Distances": "They may differ by direction, be zero or break the triangle inequality.",
    "Tolerance": "A load, time or energy may pass its limit by 0.000001.",
    "Eq. 33": "The paper's text names the ingredients only. The form, rising in a straight line, "
    "is ours.",
    "Eq. 34 to 36": "Their order is ours. Gaps are scaled by the range of each objective, and $V$ "
    "is kept above 0.",
    "Eq. 37": "It is read as a weighted product, with equal weights by default. Ties go to the "
    "cheaper plan.",
    "Parameter values": "The text gives few. The [defaults of an instance](formats.md) and the "
    "[settings of M-NSGA-II](paper-algorithms.md) have their own pages.",
}
