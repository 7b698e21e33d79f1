"""The released commits: their source from git, and the files that they wrote."""

import io
import json
import subprocess
import tarfile
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import pytest
from support import ROOT

from fleetsense.runner.isolation import claim_domain, loopback_environment

_SAMPLES = ROOT.parent / "shared" / "released"
_COMMITS = ("6bfe072",)


@dataclass(frozen=True)
class Release:
    commit: str

    @property
    def samples(self):
        if not (_SAMPLES / self.commit).is_dir():
            pytest.skip(f"the files in ../shared/released/{self.commit} are absent")
        return _SAMPLES / self.commit

    @property
    def offered(self):
        return json.loads((self.samples / "offered.json").read_text())

    def check_out(self, folder):
        archive = _archive(self.commit)
        if not archive:
            pytest.skip(f"this copy has no git history with {self.commit}")
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extraction_filter = getattr(tarfile, "data_filter", None)
            files.extractall(folder)
        return folder


RELEASES = [
    Release(commit)
    for commit in sorted({*_COMMITS, *(p.parent.name for p in _SAMPLES.glob("*/offered.json"))})
]


@contextmanager
def on_loopback():
    """The environment for a process in a ROS domain of its own."""
    with claim_domain() as domain:
        yield loopback_environment(domain)


@cache
def _archive(commit):
    return subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True).stdout
