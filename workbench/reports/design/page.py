"""The report of a design: one web page that needs no network and no script."""

from collections.abc import Iterable
from html import escape
from io import StringIO

from dlrp.instances.errors import InputError, require_type
from dlrp.instances.io.output import PathLike, as_path, check_output, replacing
from dlrp.instances.results.design import Design
from dlrp.reports.design import content
from dlrp.text import printable

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>One drone network</title>
<style>
body {{ max-width: 960px; margin: 0 auto; padding: 16px; color: #1c2430; }}
body {{ font: 14px/1.4 Arial, "Liberation Sans", Helvetica, sans-serif; }}
h1 + p {{ font-size: 16px; font-weight: 700; }}
h2 {{ margin: 24px 0 4px; font-size: 15px; }}
p {{ margin: 0 0 6px; overflow-wrap: anywhere; }}
section {{ overflow-x: auto; }}
svg {{ max-width: 100%; height: auto; }}
table {{ border-collapse: collapse; }}
th, td {{ padding: 3px 10px; border-bottom: 1px solid #d5dae0; text-align: right; }}
.words {{ text-align: left; }}
.chosen {{ background: #e3f0f8; font-weight: 700; }}
</style>
</head>
<body>
<h1>One network for many days</h1>
{body}
</body>
</html>
"""


def check_design_report(path: PathLike, inputs: Iterable[PathLike], force: bool) -> None:
    """Raise now the ``InputError`` that writing the report would raise later."""
    if as_path(path).suffix.lower() != ".html":
        raise InputError(f"{path}: the report of a design is an .html file")
    check_output(path, "report", inputs, force)


def report_design(design: Design, path: PathLike, force: bool = False) -> None:
    """Write a design as an ``.html`` page. Only with ``force`` does it replace another file."""
    require_type("design", design, Design)
    check_design_report(path, (), force)
    parts = [f"<p>{_text(line)}</p>" for line in (*content.summary(design), *design.notes)]
    parts += [_chart(design), *map(_table, content.tables(design))]
    parts += [_table(content.day_table(design, with_outages=True))] if design.days else []
    with replacing(path) as temporary:
        temporary.write_text(_PAGE.format(body="\n".join(parts)), encoding="utf-8")


def _text(text: str) -> str:
    return escape(printable(text))


def _table(table: content.Table) -> str:
    lines = [f"<section><h2>{table.title}</h2><table>"]
    for number, row in enumerate(table.rows):
        tag, chosen = "td" if number else "th", ' class="chosen"' * (number == table.marked)
        kinds = (' class="words"' * (column in table.words) for column in range(len(row)))
        cells = (
            f"<{tag}{kind}>{_text(cell)}</{tag}>" for kind, cell in zip(kinds, row, strict=True)
        )
        lines.append(f"<tr{chosen}>{''.join(cells)}</tr>")
    return "\n".join([*lines, "</table></section>"])


def _chart(design: Design) -> str:
    """Cost and service against the size of the fleet."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    rows = [
        (each.drones, each.cost, each.served or 0.0, each.worst_served or 0.0)
        for each in design.sizes
        if each.cost is not None
    ]
    if len(rows) < 2 or design.cost is None:
        return ""
    sizes, costs, served, worst = zip(*rows, strict=True)
    figure, drawing = Figure(figsize=(9.5, 3), layout="constrained"), StringIO()
    calm = " without an outage" if design.outage else ""
    money, orders = figure.subplots(1, 2)
    money.plot(sizes, costs, "o-", color="#0072b2")
    money.set(title="Cost a day")
    orders.plot(sizes, served, "o-", color="#0072b2", label="all days")
    orders.plot(sizes, worst, "s--", color="#d55e00", label=f"the worst day{calm}")
    orders.set(title="Orders served")
    orders.yaxis.set_major_formatter(PercentFormatter(1.0))
    for axes in (money, orders):
        chosen = sum(station.drones for station in design.network)
        axes.axvline(chosen, color="#5b6673", linestyle=":", label="this network")
        axes.set(xlabel="drones")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    orders.legend(frameon=False)
    figure.savefig(
        drawing, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    picture = "<svg" + drawing.getvalue().partition("<svg")[2]
    return f'<section role="img" aria-label="Cost and orders served by fleet">{picture}</section>'
