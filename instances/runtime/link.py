"""Messages between two processes that send each large, unchanging part only once."""

import io
import pickle
from typing import Any


class Link:
    """One end. Both ends see the same messages, and so keep the same parts, which go by number.

    The parts are named tuples of the given ``kinds``, and the last so many used are ``kept``.
    """

    def __init__(self, kinds: tuple[type, ...], kept: int) -> None:
        self._kinds, self._most, self._count = kinds, kept, 0
        self._kept: dict[int, Any] = {}  # by number, the last used last

    def write(self, content: Any) -> bytes:
        link, numbers = self, {id(part): number for number, part in self._kept.items()}

        class Pickler(pickle.Pickler):
            def persistent_id(self, part: Any) -> Any:
                if type(part) not in link._kinds:
                    return None
                if (number := numbers.get(id(part))) is not None:
                    return link._use(number, part), None, ()
                numbers[id(part)] = link._count = link._count + 1
                return link._use(link._count, part), type(part), tuple(part)

        Pickler(stream := io.BytesIO()).dump(content)
        self._forget()
        return stream.getvalue()

    def read(self, message: bytes) -> Any:
        link = self

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, reference: Any) -> Any:
                number, kind, fields = reference
                link._count = max(link._count, number)
                return link._kept[link._use(number, kind(*fields) if kind else link._kept[number])]

        content = Unpickler(io.BytesIO(message)).load()
        self._forget()
        return content

    def _use(self, number: int, part: Any) -> int:
        self._kept.pop(number, None)
        self._kept[number] = part
        return number

    def _forget(self) -> None:
        self._kept = dict(list(self._kept.items())[-self._most :])
