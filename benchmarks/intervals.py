"""Coverage of the guided method's 95% intervals on random models with exact answers, and its worst times."""

import argparse
import sys
from pathlib import Path

import desim_rel as dr

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from known_answers import random_case


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=240)
    parser.add_argument("--first", type=int, default=0, help="the number of the first model")
    parser.add_argument("--rel-error", type=float, default=0.02)
    parser.add_argument("--max-seconds", type=float, default=5)
    options = parser.parse_args()

    rows = []
    for number in range(options.first, options.first + options.models):
        case = random_case(number)
        result = dr.estimate(
            case.model,
            case.measure,
            time=case.time,
            method="guided",
            rel_error=options.rel_error,
            max_seconds=options.max_seconds,
            seed=number,
        )
        off = abs(result.value - case.value) / result.std_error if result.std_error else float("inf")
        rows.append((number, case.measure, result.low <= case.value <= result.high, off, result))
        if off > 3.5 or result.warnings:
            print(
                f"model {number}: exact {case.value:.4g}, {off:.1f} standard errors from {result}", flush=True
            )

    silent = [off for _, _, _, off, result in rows if not result.warnings]
    seconds = sorted(result.seconds for *_, result in rows)
    print(
        f"{sum(row[2] for row in rows) / len(rows):.1%} of {len(rows)} intervals cover; "
        f"{len(rows) - len(silent)} runs warn"
    )
    print(f"the worst run without a warning is {max(silent):.1f} standard errors off")
    print(
        f"seconds to ±{options.rel_error:.0%}: median {seconds[len(rows) // 2]:.2f}, 95th percentile "
        f"{seconds[len(rows) * 19 // 20]:.2f}"
    )
    for number, measure, _, _, result in sorted(rows, key=lambda row: -row[4].seconds)[:5]:
        print(f"  model {number}, {measure}: ±{result.rel_error:.1%} in {result.seconds:.1f} s")


if __name__ == "__main__":
    main()
