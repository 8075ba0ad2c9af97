"""The charts by name."""

from dlrp.reports.plan_charts import battery_chart, cost_chart, load_chart
from dlrp.reports.timeline import timeline

PLAN_CHARTS = {
    "timeline": timeline,
    "load": load_chart,
    "battery": battery_chart,
    "costs": cost_chart,
}
"""The charts that exist only for a point with a plan."""

CHARTS = ("overview", "front", "map", *PLAN_CHARTS)
