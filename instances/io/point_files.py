"""The points of a map, read as a table."""

from dataclasses import replace
from typing import Any

from dlrp.instances.draft import Draft
from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.io.features import features_in
from dlrp.instances.io.options import TableOptions
from dlrp.instances.io.tables.columns import SYSTEMS
from dlrp.instances.io.tables.places import read_tables
from dlrp.instances.io.tables.sheets import MAX_CELLS, Sheet, collect
from dlrp.instances.projection import DEGREES, position_of


def read_points(text: str, options: TableOptions, draft: Draft) -> None:
    """Fill the draft from a table with a row for each feature, and its properties as columns."""
    features = features_in(text, draft.source, options.most_rows)
    systems = {shape.crs or DEGREES for f in features for shape in f.shapes}
    if len(systems) != 1:
        raise InputError(f"{draft.source}: has {'several crs' if systems else 'no points'}")
    draft.crs = draft.crs or next(iter(systems - {DEGREES}), None)
    headers = {axis: f"geometry {axis}" for axis in (("x", "y") if draft.crs else ("lon", "lat"))}
    names = list(dict.fromkeys(key for feature in features for key in feature.properties))
    if len(names) * len(features) > MAX_CELLS:
        raise TooLargeError(f"{draft.source}: its features have too many properties")
    rows: list[list[Any]] = [[*headers.values(), *names]]
    rows += [[*position_of(f.shapes), *map(f.properties.get, names)] for f in features]
    if not any(name in options.columns for system in SYSTEMS for name in system):
        options = replace(options, columns={**options.columns, **headers})
    table = collect(enumerate(rows), draft.source, options.most_rows)
    read_tables([Sheet("", table)], options, draft)
