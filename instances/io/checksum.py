"""A front's checksum, which shows up an edit. It is no defence against forgery."""

import hashlib
import json
from dataclasses import replace

from dlrp.instances.io.json.front_json import front_to_json
from dlrp.instances.results.front import Front


def sealed(front: Front) -> Front:
    """The front with a checksum."""
    return replace(front, run={**front.run, "checksum": _checksum(front)})


def changed(front: Front) -> bool:
    """Whether the front no longer fits its checksum."""
    return "checksum" in front.run and front.run["checksum"] != _checksum(front)


def _checksum(front: Front) -> str:
    document = json.loads(front_to_json(front), parse_int=float)
    document.get("run", {}).pop("checksum", None)
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()
