"""Times fault trees beside SCRAM and Storm: `python benchmarks/fault_trees.py FOLDER [--showcase NAME]`.

The folder's cases.json, if it has one, lists each `model` with its `measure`, and perhaps its `time`,
`dialect` and right `value`. Otherwise each .xml file is asked for its probability at 8760, and each .dft
file for its unreliability at 1. The output is Markdown.

Every time is the best of a few runs, so it leaves out imports and compiling.

- Ours is `load` and `estimate`, by the default method, to ±1%.
- SCRAM's is the whole process of `scram --bdd --probability true --ccf true`, which also writes every cut
  set, to the null device. The second figure adds `--limit-order 1`, which leaves it the probability and
  little else. The ratio is to that.
- Storm's is loading and analysis in a process that has imported stormpy. Its symmetry reduction is off,
  since that gives wrong values on some trees; of runs with and without modularisation, the quicker counts.
  Where it leaves a choice open, it is asked for the least value.

`scram` is Debian's package, and `stormpy` is in the `benchmarks` extra. A tool that is missing is skipped.
"""

import argparse
import importlib.util
import json
import math
import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import attrs

import desim_rel as dr

DEFAULTS = {
    ".xml": {"measure": "point_unavailability", "time": 8760},
    ".dft": {"measure": "unreliability", "time": 1},
}
LONG = 3.0  # seconds, beyond which another tool's run is not repeated
REPAIR, LIFE_SHAPE, PERSONS = dr.Lognormal(mean=10, sigma=1), 1.5, 2


def cases_in(folder):
    if (listed := folder / "cases.json").exists():
        return json.loads(listed.read_text(encoding="utf-8"))
    trees = sorted(path for path in folder.rglob("*") if path.suffix in DEFAULTS)
    return [{"model": path.relative_to(folder).as_posix(), **DEFAULTS[path.suffix]} for path in trees]


def best_of(runs, work, least_runs=1):
    """The shortest time, and what the work gave."""
    best = math.inf
    for done in range(1, max(runs, least_runs) + 1):
        start = time.perf_counter()
        found = work()
        best = min(best, time.perf_counter() - start)
        if best > LONG and done >= least_runs:
            break
    return best, found


def ours(path, case, options):
    dialect = case.get("dialect") if case.get("dialect") in ("storm", "dftcalc", "kepler") else None

    def work():
        model = dr.load(path, dialect=dialect)
        return dr.estimate(
            model, case["measure"], time=case.get("time"), rel_error=0.01, max_seconds=options.timeout
        )

    return best_of(options.runs, work, least_runs=2)


def scram(path, case, options):
    """The times with all cut sets and with the fewest, and the probability. A text stands for no figure."""
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", str(path)]
    command += ["--mission-time", str(case["time"])]

    def timed(*more):
        def work():
            return subprocess.run([*command, *more], capture_output=True, check=True, timeout=options.timeout)

        try:
            return best_of(options.runs, work)
        except subprocess.TimeoutExpired:
            return f"over {options.timeout:g}", None
        except subprocess.CalledProcessError:
            return "refuses", None

    (full, _), (least, done) = timed("-o", os.devnull), timed("--limit-order", "1")
    found = done and re.search(rb'<sum-of-products[^>]* probability="([^"]*)"', done.stdout)
    return full, least, float(found[1]) if found else ""


def _in_storm(path, question, modularise, runs, pipe):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # its log would break the table
    os.dup2(1, 2)
    import stormpy
    import stormpy.dft

    def work():
        environment = stormpy.dft.DftEnvironment()
        environment.model_builder_environment.use_symmetry_reduction = False
        environment.analysis_environment.use_modularisation = modularise
        tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
        return stormpy.dft.analyze_dft(tree, stormpy.parse_properties(question), environment=environment)[0]

    pipe.send("imported")
    pipe.send(best_of(runs, work))


def storm(path, case, options):
    """The time and the value. A text stands for no figure."""
    questions = {"unreliability": f'Pmin=? [F<={case.get("time")} "failed"]', "mttf": 'Tmin=? [F "failed"]'}
    if case["measure"] not in questions or case.get("dialect", "any") not in ("storm", "any"):
        return "cannot", ""
    context, answers, failure = multiprocessing.get_context("spawn"), [], "refuses"
    for modularise in (True, False) if case["measure"] == "unreliability" else (False,):
        here, there = context.Pipe(duplex=False)
        asked = path, questions[case["measure"]], modularise, options.runs, there
        process = context.Process(target=_in_storm, args=asked)
        process.start()
        there.close()
        try:
            here.recv()
            if here.poll(min([options.timeout, *(LONG + options.runs * each[0] for each in answers)])):
                answers.append(here.recv())
            else:
                failure = f"over {options.timeout:g}"
        except EOFError:
            pass
        finally:
            process.kill()
            process.join()
    return min(answers, default=(failure, ""))


def showcase(path, multiple, options):
    """The tree with Weibull lives, lognormal repairs and a shared crew.

    Were there no queue, each event would be down for `multiple` times its probability in the file.
    """
    tree, units = dr.load(path), {}
    for name, event in tree.components.items():
        if event.has_lifetime or not 0 < (chance := multiple * event.initially_down) < 1:
            sys.exit(f"the showcase needs plain probabilities between 0 and 1, unlike that of {name}")
        life = dr.Weibull(shape=LIFE_SHAPE, mean=REPAIR.mean * (1 - chance) / chance)
        units[name] = dr.Component(lifetime=life, repair=REPAIR, crew="repairers")

    def work():
        model = attrs.evolve(tree, components=units, crews={"repairers": dr.Crew(size=PERSONS)})
        return dr.estimate(model, "unavailability", rel_error=0.02, max_seconds=6 * options.timeout)

    return best_of(1, work, least_runs=2)


def row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def table(title, *header):
    print(f"\n{title}\n")
    row(*header)
    row(*["---"] * len(header))


def digits(value):
    return f"{value:.6g}" if isinstance(value, float) else value


def shown(result):
    error = f" ±{100 * result.rel_error:.2g}%" if result.rel_error > 1e-5 else ""
    return digits(result.value) + error + " (warns)" * bool(result.warnings)


def compare(title, cases, tool, columns, options):
    """`tool` gives the `columns`, of which the last two are the time to be compared and the value."""
    if cases:
        table(title, "tree", "measure", "right", "ours", "method", "ours, s", *columns, "ratio")
    for case in cases:
        path = options.folder / case["model"]
        try:
            seconds, result = ours(path, case, options)
            answer = shown(result), result.method, seconds
        except dr.DesimError as error:
            print(f"{case['model']}: {error}", file=sys.stderr)
            seconds, answer = None, ("refuses", "", "")
        *times, value = tool(path, case, options) if tool else [""] * len(columns)
        ratio = seconds / times[-1] if seconds and isinstance(times[-1], float) else ""
        asked = case["measure"] + (f" at {case['time']:g}" if "time" in case else "")
        row(path.stem, asked, digits(case.get("value", "")), *answer, *times, digits(value), ratio)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="the trees whose path holds this")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=20.0, help="seconds, for a tool on a tree")
    parser.add_argument("--showcase", metavar="NAME", help="a static tree to be given repairs and a crew")
    parser.add_argument(
        "--multiple", type=float, nargs="+", default=[1.0], help="of the showcase's probabilities"
    )
    options = parser.parse_args()
    named = sorted(options.folder.rglob(f"{options.showcase}.xml")) if options.showcase else []
    if options.showcase and not named:
        parser.error(f"there is no {options.showcase}.xml in {options.folder}")
    has_scram, has_storm = shutil.which("scram"), importlib.util.find_spec("stormpy")
    for name in ["scram"] * (not has_scram) + ["stormpy"] * (not has_storm):
        print(f"{name} is not installed, so its columns are empty.", file=sys.stderr)
    cases = [case for case in cases_in(options.folder) if options.only in case["model"]]
    static = [case for case in cases if case["model"].endswith(".xml")]
    columns = "SCRAM, s", "SCRAM to order 1, s", "SCRAM"
    compare("Static trees", static, has_scram and scram, columns, options)
    dynamic = [case for case in cases if case not in static]
    compare("Dynamic trees", dynamic, has_storm and storm, ("Storm, s", "Storm"), options)
    if named:
        title = (
            f"{options.showcase} with Weibull lives of shape {LIFE_SHAPE}, lognormal repairs with a sigma of "
            f"{REPAIR.sigma:g}, and {PERSONS} shared repair persons"
        )
        table(title, "multiple of the probabilities", "unavailability", "method", "ours, s")
        for multiple in options.multiple:
            seconds, result = showcase(named[0], multiple, options)
            row(multiple, shown(result), result.method, seconds)


if __name__ == "__main__":
    main()
