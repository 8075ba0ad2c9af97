"""Order logs: a table with a row for each order, which turns places into a day's sites."""
