"""One network for many days.

A day's least cost never rises with more drones. ``cuts`` keeps what each solve proves of it,
``frontier`` turns that into a bound on every network, and ``plans`` keeps what can be flown.
Only those three and ``tasks`` bear on a claim. ``search`` and ``prices`` choose what to solve next.
"""
