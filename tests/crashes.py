"""In the tests, an error that dlrp would log and survive is raised where it happens."""

import logging

import pytest


class _Raising(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.errors = []

    def emit(self, record):
        if record.exc_info:
            self.errors.append(record.exc_info[1])
            raise record.exc_info[1]


@pytest.fixture
def surviving():
    """For a test of how a crash is survived."""


@pytest.fixture(autouse=True)
def crashes_are_raised(request):
    handler, log = _Raising(), logging.getLogger("dlrp")
    if "surviving" not in request.fixturenames:
        log.addHandler(handler)
    yield handler
    log.removeHandler(handler)
    assert not handler.errors, "a thread that nobody waited for may have crashed"
