"""The file of ``--out``: saved as the run goes on, without losing the front that it held."""

import shutil
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import dlrp
from dlrp.instances.errors import InputError
from dlrp.instances.io.output import replacing
from dlrp.instances.results.curve import ROUNDING
from dlrp.instances.results.front import Front


class FrontFile:
    """A file that has passed ``check_output``. ``inputs`` are the files that the command reads.

    Its front is copied to ``NAME.previous.json`` before the first save, so that even a kill spares
    it. ``settle`` removes the copy once it is not needed.
    """

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = [source for source in inputs if source.exists()]
        self._earlier = _front_in(path)
        self._resumed = self._is_input(path)
        self._copy: Path | None = None
        self._displaced: Path | None = None

    @property
    def holds_earlier(self) -> bool:
        """Whether a front that was there before the run is still there."""
        return self._earlier is not None and self._copy is None

    def save(self, front: Front) -> None:
        """Replace the file in one step."""
        if self.holds_earlier:
            self._keep_earlier()
        dlrp.write_front(front, self.path, force=True)

    def settle(self, saved: Front, succeeded: bool) -> None:
        """Drop the earlier front if nothing in it is lost, or the run was meant to replace it."""
        if self._earlier is None or self._copy is None:
            return
        if (succeeded and not self._resumed) or _covers(saved, self._earlier):
            self._copy.unlink(missing_ok=True)
            if self._displaced:
                self._displaced.rename(self._copy)
            self._earlier = None

    def whereabouts(self) -> Iterator[str]:
        """A line on where the earlier front is, unless it has been replaced for good."""
        if self.holds_earlier:
            yield f"{self.path} still holds its earlier front."
        elif self._earlier is not None:
            yield f"The front that {self.path} held is now in {self._copy}."

    def _keep_earlier(self) -> None:
        name = self.path.with_name(f"{self.path.name.removesuffix('.json')}.json")
        copy, free = name.with_suffix(".previous.json"), free_previous(name)
        if copy != free:
            if self._is_input(copy) or _front_in(copy) is None:
                copy = free
            else:
                self._displaced = copy.rename(free)
        with replacing(copy) as temporary:
            shutil.copy2(self.path, temporary)
        self._copy = copy

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(map(path.samefile, self._inputs))


def free_previous(path: Path) -> Path:
    """``NAME.previous.EXT``, with a number if that is taken."""
    words = ("previous" if number == 1 else f"previous-{number}" for number in count(1))
    names = (path.with_suffix(f".{word}{path.suffix}") for word in words)
    return next(name for name in names if not name.exists())


def _front_in(path: Path) -> Front | None:
    try:
        return dlrp.read_front(path) if path.is_file() else None
    except InputError:
        return None


def _covers(new: Front, old: Front) -> bool:
    """Whether the new front, of the same problem, has all the bounds and as good plans."""
    problems = [
        (front.run.get("instance_hash"), front.run.get("variant_fingerprint"), front.time_measure)
        for front in (new, old)
    ]
    curve = new.lower_bound_curve
    plans = [point for point in new if point.plan is not None and not point.violations]
    return (
        problems[0] == problems[1]
        and curve | old.lower_bound_curve == curve
        and all(
            any(p.cost <= held.cost and p.second <= held.second + ROUNDING for p in plans)
            for held in (*old.points, *old.better)
        )
    )
