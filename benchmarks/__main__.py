"""Usage: python -m benchmarks [NAME...] [--keep DIR]. Prints the rows of a Markdown table."""

import argparse
import tempfile
from pathlib import Path

from benchmarks import checking, commands, real_time

BENCHMARKS = {
    "help": commands.start_up,
    "demo": commands.demo,
    "profiles": commands.profiles,
    "selftest": commands.selftest,
    "soak": commands.soak,
    "check": checking.measure,
    "full-load": real_time.full_load,
    "period": real_time.period,
    "real-time": real_time.whole_run,
    "busy-host": real_time.busy_host,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of: {', '.join(BENCHMARKS)}; default: all")
    parser.add_argument("--keep", type=Path, help="leave the runs' folders here")
    options = parser.parse_args()
    if unknown := set(options.names) - BENCHMARKS.keys():
        parser.error(f"no such benchmark: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.names or BENCHMARKS:
            folder = (options.keep or Path(scratch)) / name
            folder.mkdir(parents=True)
            for each in BENCHMARKS[name](folder):
                met = "met" if each.met else "**missed**"
                print(f"| {each.what} | {each.measured} | {each.target} | {met} |", flush=True)


if __name__ == "__main__":
    main()
