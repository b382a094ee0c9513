"""Measures the speeds of docs/speed.md, and prints them as a table.

Run it on an otherwise idle machine. Peers run in environments of their own, as sms-tools needs
NumPy 1; without --peers and --basic-pitch, the comparisons with them are left open.
"""

import argparse
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from engine.core.processes import available_cores
from engine.core.threads import prefer_one_maths_thread
from scripts.benchmarks import analysis, commands, keyboard, window
from scripts.benchmarks.bench import Bench, Row

GROUPS: dict[str, Callable[[Bench], Iterator[Row]]] = {
    "harmonic": analysis.harmonic,
    "inharmonic": analysis.inharmonic,
    "folder": commands.folder,
    "basic-pitch": commands.against_basic_pitch,
    "drop": window.drop,
    "launch": window.launch,
    "rotate": window.rotate,
    "stall": window.stall,
    "voices": keyboard.voices,
    "keys": keyboard.keys,
    "files": commands.many_files,
    "classify-hour": commands.classify_hour,
    "detect-hour": commands.detect_hour,
    "describe-hour": commands.describe_hour,
    "app-hour": window.hour,
}


def main() -> None:
    prefer_one_maths_thread()  # for the probes, as `timbre` does for itself
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"some of {', '.join(GROUPS)} (default: all)")
    parser.add_argument("--peers", type=Path, metavar="PYTHON", help="the peers' interpreter")
    parser.add_argument("--basic-pitch", type=Path, metavar="PROGRAM", help="that peer's command")
    parser.add_argument(
        "--data",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "data",
        help="the folder of notes.csv and performances.csv (default: ../shared/data)",
    )
    parser.add_argument(
        "--quick", action="store_true", help="use a tenth of the material, to check that it runs"
    )
    args = parser.parse_args()
    if unknown := set(args.rows) - set(GROUPS):
        parser.error(f"no such row: {', '.join(unknown)}")
    if not (args.data / "notes.csv").is_file():
        parser.error(f"{args.data} holds no notes.csv")

    print(f"{_processor()}, {available_cores()} cores, {platform.system()}, ", end="")
    print(f"Python {platform.python_version()}\n")
    print("| what | measured |\n|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.data.absolute(), Path(scratch), args.peers, args.quick, args.basic_pitch)
        for name in args.rows or GROUPS:
            for row in GROUPS[name](bench):
                print(f"| {row.what} | {row.measured} |", flush=True)


def _processor() -> str:
    if sys.platform == "linux":
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


if __name__ == "__main__":
    main()
