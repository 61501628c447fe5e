import tarfile

import pytest

from tests.released import surface


@pytest.fixture(scope="session")
def stores(tmp_path_factory):
    """A folder for each recorded archive, such as 0.2.0, with a store for each of its jobs. Copy one to change it."""
    folder = tmp_path_factory.mktemp("released")
    for file in surface.HERE.glob("*.tar.xz"):
        with tarfile.open(file) as archive:
            archive.extractall(folder / file.name.removesuffix(".tar.xz"), filter="data")
    return folder
