"""A fixture that writes the guide's pack to a folder, with any of its files replaced."""

import pytest

from tests.packs.samples import PORTS, YAML


@pytest.fixture
def pack(tmp_path):
    def write(yaml=YAML, ports=PORTS, **others):
        folder = tmp_path / "metro"
        folder.mkdir(exist_ok=True)
        for name, text in ({"tariff.yaml": yaml, "ports.csv": ports} | others).items():
            (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return folder

    return write
