"""Print the tables of docs/performance.md: all of them, or those that are named."""

import argparse
import subprocess
import sys
from pathlib import Path

TABLES = ("paths", "published", "scaling", "sweeps", "stochastic", "continuous", "global_solution", "explorer")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("tables", nargs="*", default=TABLES, help=", ".join(TABLES))
for name in parser.parse_args().tables:
    if name not in TABLES:
        parser.error(f"choose from {', '.join(TABLES)}")
    print(f"\n## {name}", flush=True)
    # Each in a process of its own, since they choose their cores.
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
