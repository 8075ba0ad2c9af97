"""Tables: text, workbooks, DataFrames and points on a map, all read as sheets of cells."""
