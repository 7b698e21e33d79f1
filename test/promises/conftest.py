import shutil

import pytest
from releases import RELEASES


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.commit)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def checkout(release, tmp_path_factory):
    """The release's own source, manual and scenarios."""
    return release.check_out(tmp_path_factory.mktemp(release.commit))


@pytest.fixture
def stored(release, tmp_path):
    """A copy that may be written to."""
    folder = shutil.copytree(release.samples, tmp_path / "stored", copy_function=shutil.copyfile)
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o700)
    return folder
