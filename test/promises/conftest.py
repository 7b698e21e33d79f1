import pytest
from releases import RELEASES


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.commit)
def release(request):
    return request.param


@pytest.fixture(scope="session")
def checkout(release, tmp_path_factory):
    """The release's own source, manual and scenarios."""
    return release.check_out(tmp_path_factory.mktemp(release.commit))
