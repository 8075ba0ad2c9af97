"""``explain``: an equation, its meaning, its symbols, its code, and what it does on an instance."""

from collections.abc import Iterator

from dlrp.bridge.arguments import InstanceSource, as_instance
from dlrp.instances.doubts import require_settled
from dlrp.instances.errors import InputError
from dlrp.instances.instance import Instance
from dlrp.mip.models.big_m import BIG_MS
from dlrp.teaching import experiment, symbols, worked
from dlrp.teaching.catalogue import CATALOGUE, SECTIONS, SWITCHABLE, Key, in_mip
from dlrp.teaching.document import Block, Document, heading, listing, maths, prose, table
from dlrp.teaching.experiment import introduce, within_reach
from dlrp.teaching.rows import written_out
from dlrp.teaching.snippet import big_m_table, ready_to_run
from dlrp.teaching.story import RECONSTRUCTED
from dlrp.teaching.topics import find


def explain(number: int | str | None = None, instance: InstanceSource | None = None) -> Document:
    """Explain an equation, or list them all. Print the result, or end a notebook's cell with it.

    ``number`` is from 1 to 37, or a word such as ``"battery"``, ``"rule 10"`` or a row's name.
    A constraint is also dropped, to show what goes wrong without it. ``instance`` takes the place
    of the tiny one chosen for the equation. It gets a few seconds of solving, and a large one is
    cut down to an excerpt; the text says when either limit was met.
    """
    if number is None:
        if instance is not None:
            raise InputError("an instance needs an equation: a number from 1 to 37, or a word")
        return Document(tuple(_contents()))
    key, *related = find(number)
    given = None if instance is None else as_instance(instance)
    see_also = (heading("See also"), _meanings(related)) if related else ()
    return Document((*_statement(key), *_at_work(key, given), *see_also))


def _contents() -> Iterator[Block]:
    yield heading("The equations", 2)
    yield prose(f"{RECONSTRUCTED} To see one at work: `dlrp explain 24` or `dlrp explain battery`.")
    for section, keys in SECTIONS.items():
        yield heading(section)
        yield _meanings(keys)


def _meanings(keys: list[Key]) -> Block:
    return table(("Equation", "Meaning"), [(f"`{k}`", CATALOGUE[k].paragraphs[0]) for k in keys])


def _statement(key: Key) -> Iterator[Block]:
    equation = CATALOGUE[key]
    yield heading(f"{'Equation' if isinstance(key, int) else 'Row'} {key}: {equation.title}", 2)
    yield from map(prose, equation.paragraphs)
    yield maths(equation.latex)
    yield heading("Symbols")
    known = symbols.MODEL if in_mip(key) else symbols.SEARCH
    yield symbols.symbol_table(symbols.used_in(equation.latex, known))
    yield heading("Pyomo source" if in_mip(key) else "Source")
    lines = ready_to_run(equation) if key in SWITCHABLE else equation.source()
    yield listing([f"# {equation.file}", *lines], "python")
    if used := [name for name in BIG_MS if f'big_m["{name}"]' in "".join(lines)]:
        yield big_m_table(used)


def _at_work(key: Key, given: Instance | None) -> Iterator[Block]:
    if key == 33:
        yield heading("Worked out")
        yield from worked.mutation(given)
        return
    whole = given or (experiment.tiny_instance(key) if in_mip(key) else worked.front_instance())
    require_settled(whole)
    instance = within_reach(whole)
    yield heading("The instance")
    yield from introduce(instance, whole)
    if not in_mip(key):
        yield heading("Worked out")
        yield from worked.on_a_front(int(key), instance)
        return
    yield heading("Its rows" if key in SWITCHABLE else "Written out")
    yield from written_out(experiment.model_for(key, instance), CATALOGUE[key])
    if key in SWITCHABLE:
        yield heading(f"Without constraint {key}")
        yield from experiment.without(key, instance)
