"""Each chart, written once as marks for both the page and Matplotlib to draw."""

from dlrp.reports.charts.costs import cost_chart
from dlrp.reports.charts.profiles import battery_chart, load_chart
from dlrp.reports.charts.timeline import timeline

PLAN_CHARTS = {
    "timeline": timeline,
    "load": load_chart,
    "battery": battery_chart,
    "costs": cost_chart,
}
"""The charts that exist only for a point with a plan."""

CHARTS = ("overview", "front", "map", *PLAN_CHARTS)
