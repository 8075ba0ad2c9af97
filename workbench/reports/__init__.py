"""Reports of a front: an offline web page, charts for print, the flight schedule and the routes."""

from dlrp.reports.outputs import check_report, figure, interactive, report, schedule

__all__ = ["check_report", "figure", "interactive", "report", "schedule"]
