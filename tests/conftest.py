import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from exactfluid.cli.main import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.out, self.err
        return json.loads(self.out)


@pytest.fixture
def run(capsys):
    """Run the command in this process."""

    def call(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def model_file(tmp_path):
    """Write a model, given as TOML text or as tables, and give its path."""

    def write(model):
        path = tmp_path / ("model.toml" if isinstance(model, str) else "model.json")
        path.write_text(model if isinstance(model, str) else json.dumps(model), encoding="utf-8")
        return path

    return write
