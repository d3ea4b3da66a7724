"""The package as a new user would install it."""

import subprocess
import sys
import zipfile
from shutil import copytree, ignore_patterns

from tests.support.manual_pages import ROOT


def test_the_wheel_adds_one_package_whose_demo_runs_anywhere(tmp_path):
    source = copytree(ROOT, tmp_path / "source", ignore=ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name.partition("/")[0].partition("-")[0] for name in wheel.namelist()} == {"tollbook"}
        packed = set(wheel.namelist())
        wheel.extractall(tmp_path / "site")
    for folder, inside in (("app", ""), ("tariffs", "tariffs/"), ("examples", "examples/"), ("ledger", "ledger/")):
        files = (file.relative_to(source / folder) for file in (source / folder).rglob("*") if file.is_file())
        assert {f"tollbook/{inside}{file}" for file in files} <= packed
    script = "import tollbook._cli as cli; print(cli.__file__); cli.main(['demo'])"
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path / "site", capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert "Verified" in done.stdout
