"""A design for people: in words and tables, for the terminal and for a web page."""

from dlrp.reports.design.page import check_design_report, report_design

__all__ = ["check_design_report", "report_design"]
