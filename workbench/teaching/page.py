"""The formulation page of the docs, from the same source as ``explain``."""

from collections.abc import Iterator

from dlrp.mip.models.big_m import BIG_MS
from dlrp.mip.models.paper.variables import add_sums
from dlrp.mip.models.paper.witnesses import REDUNDANT, WITNESSES
from dlrp.teaching import story, symbols
from dlrp.teaching.catalogue import CATALOGUE, SECTIONS, SWITCHABLE, documented
from dlrp.teaching.document import Block, Document, heading, listing, maths, prose, table
from dlrp.teaching.experiment import SOLVING_SECONDS
from dlrp.teaching.snippet import big_m_table

COMMAND = "python -m dlrp.teaching > docs/formulation.md"

_NOTEBOOKS = {
    "1-building-the-model": "the model, one group of constraints at a time",
    "2-finding-the-front": "the ε-constraint method, weighted sums, weak and strong formulations",
    "3-checking-a-heuristic": "a heuristic of your own, measured with `verify`",
    "4-generating-columns": "why `trips` is so much stronger: a tiny column generation",
    "5-changing-the-model": "solved exercises: drop a row, tighten a big-M, add a rule",
}

_HELPERS = {
    "data.others(i), data.other_sites(i)": "every other place, and every other site",
    "data.type_of[m, k]": "the type of a hospital's drone",
    "data.via(i, m, j, v)": "seconds from one site to another, with a turnaround between",
    "data.of_visitor(model, limits, j)": "the limit of the type that visits a site",
    "data.instant(seconds)": "whether a time is short enough for a solver's tolerances to hide",
    "data.serves[m, j], data.forbidden": "whether a hospital may serve a site, and the barred legs",
    "data.waits": "whether the instance has ready times, release times or a shift that begins late",
    "data.times_takeoffs": "whether it has release times, or a limit on a delivery's ride",
    "data.if_served(model, j)": "1, or `model.visited[j]` for a site that may be missed",
}


def formulation_page() -> str:
    """The whole page, as Markdown."""
    blocks = (*_problem(), *_symbols(), *_equations(), *_choices(), *_learning())
    return f"<!-- Generated; do not edit. Run: {COMMAND} -->\n\n{Document(blocks).markdown}\n"


def _problem() -> Iterator[Block]:
    yield heading("The formulation", 1)
    yield prose(
        f"{story.RECONSTRUCTED} The paper is *A bi-objective optimization model for the medical "
        "supplies' simultaneous pickup and delivery with drones*, Computers & Industrial "
        "Engineering 171, 108389. We had its text without its formulas, so ours may differ from "
        "the authors' in form. [Each choice](#choices-made) is listed below."
    )
    yield heading("The story", 2)
    yield from map(prose, story.STORY)
    yield heading("The rules", 2)
    yield prose(
        "Rules 1 to 6 are the paper's problem. Rules 7 to 18 are extensions, and apply only where "
        "an instance sets their fields. A broken plan is reported by these numbers."
    )
    rows = [
        (f"{number}{' (extension)' * (number >= story.FIRST_EXTENSION)}", rule)
        for number, rule in story.RULES.items()
    ]
    yield table(("Rule", "What must hold"), rows)
    yield prose(f"{story.SCORING} Both are minimised.")


def _symbols() -> Iterator[Block]:
    yield heading("Symbols", 2)
    yield prose(
        'In the code, `model` is the result of `dlrp.mip.build(instance, "paper")`, `data` is '
        "`model.data`, the instance's numbers by id, and `drone` is one of `instance.fleet`. "
        "Tables over legs are indexed `[i, j, v]`, with `v` from `data.types`. An implication "
        r"$x \Rightarrow a \ge b$ is the row $a \ge b - M (1 - x)$, for a large enough $M$."
    )
    for title, group in (
        ("Sets and indices", symbols.SETS),
        ("Parameters", symbols.PARAMETERS),
        ("Variables", symbols.VARIABLES),
        ("Sums of variables", symbols.SUMS),
    ):
        yield heading(title)
        yield symbols.symbol_table(group)
    yield maths(documented(add_sums).latex)
    yield heading("Big-Ms")
    yield prose(
        'Each is a mutable parameter, so `model.big_m["time"] = 2000` changes every row and bound '
        "that uses it. The data is only read as the model is built."
    )
    yield big_m_table(BIG_MS)
    yield heading("Helpers of the rows")
    yield table(
        ("In the code", "Meaning"), [(f"`{call}`", words) for call, words in _HELPERS.items()]
    )
    yield heading("In equations 33 to 37")
    yield symbols.symbol_table(symbols.SEARCH)


def _equations() -> Iterator[Block]:
    yield heading("Equations", 2)
    *others, last = (str(key) for key in REDUNDANT if isinstance(key, int))
    yield prose(
        "Equations 1 to 32 are the MIP, 33 to 36 belong to [the paper's heuristic]"
        "(paper-algorithms.md), and 37 picks one plan from a front. Constraints 6 to 27 are Pyomo "
        f"components of the names shown. Dropping one of {', '.join(others)} and {last} changes no "
        "plan; each of the others is needed on some instance. The extensions and the rows for real "
        "operations are not in the paper, and most have rows only where an instance needs them. "
        "Those for orders are in `compact` alone."
    )
    for section, keys in SECTIONS.items():
        yield heading(section)
        for key in keys:
            equation = CATALOGUE[key]
            name = f"`{equation.function}`" if key in SWITCHABLE else equation.title
            yield heading(f"{key}. {name}" if isinstance(key, int) else name, 4)
            yield prose(" ".join(equation.paragraphs))
            yield maths(equation.latex)
            if key in REDUNDANT:
                yield prose(f"*Dropping it changes no plan.* {REDUNDANT[key]}")
            elif key in WITNESSES:
                yield prose(f"*Without it, for example:* {WITNESSES[key].story}")


def _choices() -> Iterator[Block]:
    yield heading("Choices made", 2)
    yield table(("Where", "Choice"), list(story.CHOICES.items()))


def _learning() -> Iterator[Block]:
    yield heading("Seeing it at work", 2)
    commands = [
        "dlrp explain                        # list the equations",
        "dlrp explain 24                     # symbols, source, rows, and a solve without it",
        "dlrp explain battery                # by a word, a field, a rule or a row's name",
        "dlrp explain 24 --instance town-6   # the same on another instance",
    ]
    yield listing(commands, "sh")
    yield prose(
        "In Python, `dlrp.explain(24, instance)` returns a document that prints as text and shows "
        "typeset in a notebook; its `markdown` holds the source. An instance of your own gets "
        f"{SOLVING_SECONDS:g} s of solving, and beyond about ten sites only an excerpt is used. "
        "The output says when either limit was met."
    )
    rows = [(f"[{name}](../notebooks/{name}.ipynb)", topic) for name, topic in _NOTEBOOKS.items()]
    yield table(("Notebook", "Topic"), rows)
    yield prose(
        "They are stored with their outputs. To run them: `pip install jupyterlab`, then "
        "`jupyter lab notebooks`."
    )
