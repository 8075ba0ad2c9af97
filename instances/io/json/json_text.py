"""JSON as text: parsing with guards, format tags, and a layout with one record a line."""

import json
import math
import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from dlrp.instances.errors import InputError, TooLargeError
from dlrp.instances.fields import is_number, shown

INSTANCE_FORMAT = "dlrp-instance/1"
FRONT_FORMAT = "dlrp-front/1"
LABELS = {
    INSTANCE_FORMAT: [INSTANCE_FORMAT, "dlrp-instance/2", "dlrp-instance/3"],
    FRONT_FORMAT: [FRONT_FORMAT, "dlrp-front/2", "dlrp-front/3"],
}
"""The labels of each format, which readers treat alike."""
_DEEPEST = 40


def looks_like_json(text: str) -> bool:
    """Whether the text opens an object or a list, and not a bracketed title."""
    return bool(re.match(r'\s*(\{|\[\s*([\[{\]"\d-]|$))', text))


def parse(text: str, source: str, most_values: int) -> Any:
    """The document. Parsed values take far more memory than their text, so they are counted."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            owner = f" of {shown(members['id'])}" if "id" in members else ""
            raise InputError(f"{source}: the field {shown(key)}{owner} is given twice")
        return members

    too_deep = TooLargeError(f"{source}: its JSON is nested more than {_DEEPEST} levels deep")
    if re.match(rf'(\s*(\[|\{{\s*"\w*"\s*:)){{{_DEEPEST + 1}}}', text):
        raise too_deep
    if len(text) > most_values and sum(map(text.count, ",[{")) > most_values:
        raise TooLargeError(f"{source}: holds more than {most_values:,} values or nested lists")
    try:
        document = json.loads(text, object_pairs_hook=unique)
    except RecursionError:
        raise too_deep from None
    except json.JSONDecodeError as error:
        rest = text[error.pos : error.pos + 1000].strip()
        cut = error.msg != "Extra data" and not re.search(r"[\]}]", rest) and len(rest) < 999
        problem = "is truncated: its JSON stops" if cut else f"is not valid JSON: {error.msg}"
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{source}: {problem.removesuffix(' at')} at {where}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: holds a number with thousands of digits") from None
    level = [document]
    for _ in range(_DEEPEST):
        members = (item.values() if isinstance(item, dict) else item for item in level)
        nested = (group for group in members if not isinstance(group, str | int | float | None))
        level = [item for group in nested for item in group if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return document


def require_format(document: Mapping[str, Any], wanted: str, source: str) -> None:
    """Refuse a document of the other kind, of a newer version, or of another program."""
    guess = INSTANCE_FORMAT if "sites" in document else FRONT_FORMAT
    untagged = wanted if ("points" in document) == ("sites" in document) else guess
    tag = document.get("format", untagged)
    if tag in (labels := LABELS[wanted]):
        return
    kinds = {"instance": "an instance", "front": "a front"}
    match = re.fullmatch(r"dlrp-(instance|front)/(\d{1,9})(\.\d+)?", str(tag)[:80])
    if match and not wanted.startswith(f"dlrp-{match[1]}"):
        other = next(kind for name, kind in kinds.items() if name != match[1])
        raise InputError(f"{source}: is {kinds[match[1]]}, but {other} is needed here")
    if match and float(match[2] + (match[3] or "")) > len(labels):
        raise InputError(f"{source}: its format {tag} is newer than {labels[-1]}; upgrade dlrp")
    raise InputError(f"{source}: its format is {shown(tag)}, not {wanted!r}")


def dump(document: Mapping[str, Any]) -> str:
    """Strict JSON, with a line for each field and for each item of a list."""
    lines = []
    for key, value in document.items():
        if isinstance(value, list) and value:
            items = ",\n".join(f"    {_line(item)}" for item in value)
            lines.append(f'  "{key}": [\n{items}\n  ]')
        else:
            lines.append(f'  "{key}": {_line(value)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _line(value: Any) -> str:
    text = json.dumps(_strict(value), ensure_ascii=False, allow_nan=False)
    return text.encode("utf-8", "backslashreplace").decode()  # escapes lone surrogates


def _strict(value: Any) -> Any:
    """A value in JSON's own types. A number that is not finite becomes null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "if" and np.isfinite(value).all():
        return value.tolist()  # a row of a matrix, too long to visit number by number
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return _strict(float(value)) if is_number(value) else str(value)
