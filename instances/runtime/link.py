"""Messages between two processes that send each large, unchanging part only once."""

import copyreg
import io
import pickle
from typing import Any


def _part() -> None:
    """Stands in a message for the reading end's own way to make or find a part."""


class Link:
    """One end. Both ends see the same messages, and so keep the same parts, which go by number.

    The parts are named tuples of the given ``kinds``, and the last so many used are ``kept``.
    """

    def __init__(self, kinds: tuple[type, ...], kept: int) -> None:
        self._kinds, self._most, self._count = kinds, kept, 0
        self._kept: dict[int, Any] = {}  # by number, the last used last

    def write(self, content: Any) -> bytes:
        numbers = {id(part): number for number, part in self._kept.items()}

        def reduce(part: Any) -> tuple[Any, ...]:
            if (number := numbers.get(id(part))) is not None:
                return _part, (self._use(number, part),)
            self._count += 1
            return _part, (self._use(self._count, part), type(part), *part)

        pickler = pickle.Pickler(stream := io.BytesIO())
        pickler.dispatch_table = copyreg.dispatch_table | dict.fromkeys(self._kinds, reduce)
        pickler.dump(content)
        self._forget()
        return stream.getvalue()

    def read(self, message: bytes) -> Any:
        def receive(number: int, kind: type | None = None, *fields: Any) -> Any:
            self._count = max(self._count, number)
            return self._kept[self._use(number, kind(*fields) if kind else self._kept[number])]

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                found = super().find_class(module, name)
                return receive if found is _part else found

        content = Unpickler(io.BytesIO(message)).load()
        self._forget()
        return content

    def _use(self, number: int, part: Any) -> int:
        self._kept.pop(number, None)
        self._kept[number] = part
        return number

    def _forget(self) -> None:
        self._kept = dict(list(self._kept.items())[-self._most :])
