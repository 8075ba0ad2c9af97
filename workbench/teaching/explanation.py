"""``explain``: an equation, its meaning, its symbols, its code, and what it does on an instance."""

from collections.abc import Iterator
from numbers import Integral

from dlrp.bridge.arguments import InstanceSource, as_instance
from dlrp.instances.errors import InputError
from dlrp.instances.fields import shown
from dlrp.instances.instance import Instance
from dlrp.mip.models.building import build
from dlrp.mip.models.paper.constraints import CONSTRAINTS
from dlrp.teaching import experiment, symbols, worked
from dlrp.teaching.catalogue import CATALOGUE, SECTIONS, in_mip
from dlrp.teaching.document import Block, Document, heading, listing, maths, prose, table
from dlrp.teaching.experiment import introduce, within_reach
from dlrp.teaching.rows import written_out
from dlrp.teaching.story import RECONSTRUCTED


def explain(number: int | None = None, instance: InstanceSource | None = None) -> Document:
    """Explain one of equations 1 to 37, or list them all. Print the result, or end a cell with it.

    A constraint from 6 to 27 is also dropped, to show what goes wrong without it. ``instance``
    takes the place of the tiny one chosen for the equation. It gets a few seconds of solving, and
    a large one is cut down to an excerpt; the text says when either limit was met.
    """
    if number is None:
        if instance is not None:
            raise InputError("an instance needs the number of an equation, from 1 to 37")
        return Document(tuple(_contents()))
    if isinstance(number, bool) or not isinstance(number, Integral) or number not in CATALOGUE:
        raise InputError(f"there is no equation {shown(number)}; give a whole number from 1 to 37")
    given = None if instance is None else as_instance(instance)
    return Document((*_statement(int(number)), *_at_work(int(number), given)))


def _contents() -> Iterator[Block]:
    yield heading("The equations", 2)
    yield prose(f"{RECONSTRUCTED} To see one at work: `dlrp explain 24`, or `dlrp.explain(24)`.")
    for section, numbers in SECTIONS.items():
        yield heading(section)
        yield table(("No.", "Meaning"), [(str(n), CATALOGUE[n].paragraphs[0]) for n in numbers])


def _statement(number: int) -> Iterator[Block]:
    equation = CATALOGUE[number]
    yield heading(f"Equation {number}: {equation.title}", 2)
    yield from map(prose, equation.paragraphs)
    yield maths(equation.latex)
    yield heading("Symbols")
    known = symbols.MODEL if in_mip(number) else symbols.SEARCH
    yield symbols.symbol_table(symbols.used_in(equation.latex, known))
    yield heading("Pyomo source" if in_mip(number) else "Source")
    yield listing([f"# {equation.file}", *equation.source()], "python")


def _at_work(number: int, given: Instance | None) -> Iterator[Block]:
    if number == 33:
        yield heading("Worked out")
        yield from worked.mutation(given)
        return
    whole = given or (
        experiment.tiny_instance(number) if in_mip(number) else worked.front_instance()
    )
    instance = within_reach(whole)
    yield heading("The instance")
    yield from introduce(instance, whole)
    if not in_mip(number):
        yield heading("Worked out")
        yield from worked.on_a_front(number, instance)
        return
    yield heading("Its rows" if number in CONSTRAINTS else "Written out")
    yield from written_out(build(instance), CATALOGUE[number])
    if number in CONSTRAINTS:
        yield heading(f"Without constraint {number}")
        yield from experiment.without(number, instance)
