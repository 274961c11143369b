"""Run the benchmarks, or those named: python -m benchmarks.run [designing ...]"""

import importlib
import sys

TOPICS = ("designing", "demonstration", "verifying", "looping", "reliability")


def main(topics: list[str]) -> None:
    for topic in topics or TOPICS:
        print(f"\n{topic}", flush=True)
        for label, value in importlib.import_module(f"benchmarks.{topic}").measure().items():
            print(f"  {label:<72}{value:>12.4g}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
