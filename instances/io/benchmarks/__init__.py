"""Readers of published benchmark sets. Each fills a draft and returns its set's rounding."""

import re
from collections.abc import Callable

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError
from dlrp.instances.io.benchmarks.cheng import read_cheng
from dlrp.instances.io.benchmarks.location_routing import read_location_routing
from dlrp.instances.io.benchmarks.mixed_fleet import read_mixed_fleet
from dlrp.instances.io.benchmarks.multi_depot import read_multi_depot
from dlrp.instances.io.benchmarks.solomon import TOP, read_solomon
from dlrp.instances.io.benchmarks.vrplib import KEYWORDS, read_vrplib

Reader = Callable[[str, Draft], str]


def _refuse_li_lim(text: str, draft: Draft) -> str:
    raise InputError(
        f"{draft.source}: is in the format of Li and Lim, where each pickup is delivered to "
        "another customer; that is not modelled"
    )


_KEYWORD = rf"^[ \t]*({'|'.join(KEYWORDS)})[ \t]*:"
_END = r"[ \t]*[\r\n]\s*"
_SIGNS: dict[str, Reader] = {
    r"(?i)^\s*CustNum\s": read_cheng,
    rf"(?ims)\A\s*(?-i:NAME)\s*:|{_KEYWORD}.*{_KEYWORD}": read_vrplib,
    f"(?im){TOP.pattern}": read_solomon,
    rf"^\s*\d+([ \t]+[\d.]+){{2}}{_END}0([ \t]+[-\d.]+){{8}}{_END}": _refuse_li_lim,
    rf"^\s*\d([ \t]+\d+){{3}}{_END}[\d.]+[ \t]+[\d.]+{_END}": read_multi_depot,
    rf"^\s*\d+{_END}0([ \t]+[-\d.]+){{3}}{_END}": read_mixed_fleet,
    r"^\s*\d+\s+\d+\s+[\d\s.eE+-]{12}": read_location_routing,
}
"""How the files of each set start. The last are any run of bare numbers."""


def reader_of(text: str) -> Reader | None:
    """The reader of the set that the text belongs to."""
    head = text[:4000] + " " * 13
    return next((reader for sign, reader in _SIGNS.items() if re.search(sign, head)), None)
