"""Measure Spanwise against its peers: python benchmarks/run.py [NAME...]"""

import sys
import warnings
from importlib import import_module
from pathlib import Path

NAMES = [path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))]


def main(names):
    if unknown := set(names) - set(NAMES):
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    warnings.simplefilter("ignore")
    print("| Work | Spanwise | Peer | Result | Target | Met |\n| --- | --- | --- | --- | --- | --- |")
    for name in names or NAMES:
        for row in import_module(f"bench_{name}").rows():
            print("| " + " | ".join([*row[:-1], "yes" if row.met else "**no**"]) + " |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
