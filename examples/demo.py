"""What `make demo` runs: two rare measures of a 32-unit computing system with Weibull lifetimes."""

from pathlib import Path

import desim_rel as dr

model = dr.load(Path(__file__).with_name("computing.yaml"))
print(f"{model.name}: {model.units} units, Weibull lifetimes, one repair person", flush=True)
for measure, time in [("unreliability", 100), ("unavailability", None)]:
    result = dr.estimate(model, measure, time=time, engine="compiled", rel_error=0.02)
    print(f"{result}\n  {result.samples:,} samples on the {result.engine} engine in {result.seconds:.1f} s")
