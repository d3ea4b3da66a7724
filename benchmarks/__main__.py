"""Run every benchmark, or the ones named: `make bench ARGS=usage`."""

import os
import platform
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules

import benchmarks


def run(names: list[str]) -> None:
    """Run the benchmarks of these names, or all of them if there are none."""
    available = _benchmarks()
    if unknown := set(names) - set(available):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(available)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names or available:
        print(f"\n## {name}", flush=True)
        available[name]()


def _benchmarks() -> dict[str, Callable[[], None]]:
    """The `main` function of each public module here, by the module's name."""
    names = [module.name for module in iter_modules(benchmarks.__path__) if not module.name.startswith("_")]
    modules = {name: import_module(f"benchmarks.{name}") for name in names}
    return {name: module.main for name, module in modules.items() if hasattr(module, "main")}


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Using `httpx`")
    run(sys.argv[1:])
