"""The master problem: its columns, its rows, and the linear program on HiGHS."""
