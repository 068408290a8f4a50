"""The guided method against the exact solver, on random plants in which three or more mechanisms meet.

A run is right if it reaches the precision asked, and is within twice that of the exact value.
"""

import argparse
import math
import statistics
import sys
from pathlib import Path

import desim_rel as dr

# Ahead of this file's own folder, where the same name is this script.
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from dynamic_plants import dynamic_plant
from random_plants import random_plant
from seasonal_plants import seasonal_plant


def read_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first plant")
    parser.add_argument("--plants", type=int, default=300)
    parser.add_argument("--rel-error", type=float, default=0.02)
    parser.add_argument("--max-seconds", type=float, default=5)
    parser.add_argument("--engine", default="auto")
    parser.add_argument("--method", default="guided")
    parser.add_argument("--seasonal", action="store_true", help="plants with profiles, defects and tests")
    parser.add_argument("--dynamic", action="store_true", help="plants with positions, orders and triggers")
    return parser.parse_args()


def standard_errors_off(result, value):
    if result.value == value:
        return 0.0
    return abs(result.value - value) / result.std_error if 0 < result.std_error < math.inf else math.inf


def main():
    options = read_options()
    make = seasonal_plant if options.seasonal else dynamic_plant if options.dynamic else random_plant
    covered, right, silent, seconds = 0, 0, [], []
    for seed in range(options.first, options.first + options.plants):
        plant = make(seed)
        title = f"plant {seed}, {plant.measure} ({', '.join(plant.mechanisms)})"
        try:
            result = dr.estimate(
                plant.model,
                plant.measure,
                time=plant.time,
                method=options.method,
                engine=options.engine,
                rel_error=options.rel_error,
                max_seconds=options.max_seconds,
                seed=seed,
            )
        except dr.UnsupportedError as error:
            print(f"{title}: refused: {error}", flush=True)
            continue
        off, ratio = standard_errors_off(result, plant.value), result.value / plant.value
        covers = result.low <= plant.value <= result.high
        is_right = result.rel_error <= options.rel_error and abs(ratio - 1) <= 2 * options.rel_error
        covered, right = covered + covers, right + is_right
        seconds.append(result.seconds)
        if not result.warnings:
            silent.append(off)
        if not (covers and is_right) or result.warnings:
            print(
                f"{title}: {ratio:.3f} of the exact {plant.value:.4g}, ±{result.rel_error:.1%}, {off:.1f} "
                f"standard errors off, {result.seconds:.1f} s",
                *(f"    warning: {text}" for text in result.warnings),
                sep="\n",
                flush=True,
            )

    print(f"{covered / options.plants:.1%} of {options.plants} intervals cover")
    print(f"{right / options.plants:.1%} are right to ±{options.rel_error:.0%} in {options.max_seconds:g} s")
    print(f"{len(seconds) - len(silent)} runs warn, and {options.plants - len(seconds)} are refused")
    print(f"the worst run without a warning is {max(silent, default=0):.1f} standard errors off")
    print(f"median seconds: {statistics.median(seconds or [math.nan]):.2f}")


if __name__ == "__main__":
    main()
