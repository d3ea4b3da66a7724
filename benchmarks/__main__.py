"""Run every benchmark, or the ones named: `make bench ARGS=usage`."""

import os
import platform
import sys
import warnings
from importlib import import_module
from pkgutil import iter_modules

import benchmarks


def run(wanted: list[str]) -> None:
    modules = {
        each.name: import_module(f"benchmarks.{each.name}")
        for each in iter_modules(benchmarks.__path__)
        if each.name[0] != "_"
    }
    runnable = {name: module.main for name, module in modules.items() if hasattr(module, "main")}
    if unknown := set(wanted) - set(runnable):
        sys.exit(f"no benchmark {', '.join(sorted(unknown))}; there are {', '.join(runnable)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in wanted or runnable:
        print(f"\n## {name}", flush=True)
        runnable[name]()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Using `httpx`")
    run(sys.argv[1:])
