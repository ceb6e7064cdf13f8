"""python -m benchmarks [fits] [models] [files] [report] [builds] [growth] [release]"""

import os
import platform
import sys
from importlib import import_module

PARTS = ("fits", "models", "files", "report", "builds", "growth", "release")

if strays := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown benchmark {strays.pop()!r}; the choices are {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    import_module(f"benchmarks.{part}").main()
