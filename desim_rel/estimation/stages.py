"""Pools the stages of a run that was resumed under another sampler. Each is an independent estimate."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from desim_rel.distributions.law import Floats
from desim_rel.estimation.diagnostics import LEAST_HITS, Finding, data_warnings, t_interval
from desim_rel.estimation.fingerprints import Signature
from desim_rel.estimation.result import Diagnostics, Part
from desim_rel.sampling.measure import QUANTILE, RATIOS, Measure
from desim_rel.sampling.tally import LARGEST_KEPT

# The chance that a sound stage is taken to disagree with the later ones.
FALSE_ALARM = 1e-4
# Weights by samples owe nothing to luck, so they are kept unless they cost this factor in variance.
MOST_WASTE = 1.5
# A stage with less of the weight does not pass on its warnings or its tail.
NOTABLE_WEIGHT = 0.05
LEAST_DEGREES = 3
FAR = 4.0  # standard errors


@attrs.frozen(kw_only=True)
class Stage:
    """What one sampler found. `sampler` and `confidence` are None if the checkpoint did not record them."""

    sampler: Signature | None
    confidence: float | None
    chunks: int
    samples: int
    events: int
    findings: tuple[Finding, ...]


def least_error(part: Part) -> float:
    """Samples that all agree have no spread, though their interval may say that they are too few."""
    return part.std_error or max(part.high - part.value, part.value - part.low) / 2


def _has_error(found: Finding) -> bool:
    return math.isfinite(found.estimate.value) and 0 < least_error(found.estimate) < math.inf


def _is_sound(found: Finding) -> bool:
    """Whether its error can be believed."""
    return _has_error(found) and found.degrees >= LEAST_DEGREES and found.warnings == found.run_warnings


def _rank(found: Finding, stage: Stage) -> tuple[bool, bool, int]:
    """Which of the stages that are not sound speaks for them all; the least comes first."""
    has_interval = _has_error(found) if found.has_hits else stage.confidence is not None
    return not found.has_hits, not has_interval, -stage.samples


def _inverse_variances(errors: Floats) -> Floats:
    weights: Floats = (errors.min() / errors) ** 2
    return weights / float(weights.sum())


class _Pool:
    """One output of several stages, newest first."""

    def __init__(self, stages: Sequence[Stage], output: int, measure: Measure):
        self.stages, self.measure = stages, measure
        self.found = [stage.findings[output] for stage in stages]
        self.errors = np.array(
            [least_error(each.estimate) if _has_error(each) else 0.0 for each in self.found]
        )
        self.degrees = np.array([max(1, each.degrees) for each in self.found])
        self.weights, self.inflation = np.zeros(len(stages)), 1.0
        sound = np.array([_is_sound(each) for each in self.found])
        if measure.name == QUANTILE:  # its error has a part, from the thresholds, that no average shrinks
            widths = [(each.warnings != each.run_warnings, each.rel_error) for each in self.found]
            self.weights[widths.index(min(widths))] = 1.0
            return
        if sound.any():
            self.weights[sound] = _inverse_variances(self.errors[sound])
            # Weights from estimated variances add an error of their own (Meier's correction).
            self.inflation = math.sqrt(1 + 4 * (self.weights * (1 - self.weights) / self.degrees).sum())
        by_samples = self._by_samples()
        if by_samples is not None and not (sound.any() and self._waste(by_samples) > MOST_WASTE):
            self.weights, self.inflation = by_samples, 1.0
        elif not sound.any():
            ranks = [_rank(found, stage) for found, stage in self._pairs()]
            self.weights[ranks.index(min(ranks))] = 1.0

    def _pairs(self) -> list[tuple[Finding, Stage]]:
        return list(zip(self.found, self.stages, strict=True))

    def _waste(self, weights: Floats) -> float:
        return float(np.hypot.reduce(weights * self.errors) / self.error) ** 2

    def _by_samples(self) -> Floats | None:
        """The weights that merging would give, if the stages are of one method and can all be averaged."""
        methods = {stage.sampler and stage.sampler.method for stage in self.stages}
        if len(methods) > 1 or None in methods or not self.errors.any():
            return None
        # To leave out the crude stages that met nothing would bias the mean. A mean time is an inverse, and
        # those of a few hits each are biased themselves.
        inverse = self.measure.name in ("mttf", "mtbf", *RATIOS)
        counts = np.array(
            [
                stage.samples * (_has_error(found) or (methods == {"crude"} and not found.has_hits))
                for found, stage in self._pairs()
            ]
        )
        return None if inverse and not all(map(_is_sound, self.found)) else counts / float(counts.sum())

    @property
    def _used(self) -> list[tuple[float, Finding]]:
        return [
            (float(weight), each) for weight, each in zip(self.weights, self.found, strict=True) if weight
        ]

    @property
    def value(self) -> float:
        return sum(weight * each.estimate.value for weight, each in self._used)

    @property
    def error(self) -> float:
        return float(np.hypot.reduce(self.weights * self.errors)) * self.inflation

    def contradicts(self, other: Finding) -> bool:
        if not (_is_sound(other) and any(_is_sound(each) for _, each in self._used)):
            return False
        errors = np.array([*(self.weights * self.errors * self.inflation), least_error(other.estimate)])
        degrees = _joint_degrees(errors, np.append(self.degrees, max(1, other.degrees)))
        reach = special.stdtrit(degrees, 1 - FALSE_ALARM / 2) * np.hypot.reduce(errors)
        return bool(abs(other.estimate.value - self.value) > reach)

    def _breakdown(self, degrees: int, confidence: float) -> dict[str, Part]:
        """With the value's own weights, so that the parts still add up to it."""
        used, parts = self._used, {}
        for name in used[0][1].breakdown:
            if all(name in each.breakdown for _, each in used):
                value = sum(weight * each.breakdown[name].value for weight, each in used)
                error = math.hypot(*(weight * each.breakdown[name].std_error for weight, each in used))
                parts[name] = t_interval(value, error * self.inflation, degrees, confidence, self.measure)
        return parts

    def _diagnostics(self) -> Diagnostics:
        """Those of all the contributions, each scaled by its stage's part in the value."""
        used = [(w * abs(each.estimate.value), each.diagnostics) for w, each in self._used]
        if not (total := sum(size for size, each in used if each.hits)):
            return Diagnostics()
        shares = [(size / total, each) for size, each in used if each.hits]
        largest = sorted((share * one for share, each in shares for one in each.largest_shares), reverse=True)
        tails = [each.tail_shape for share, each in shares if share > NOTABLE_WEIGHT and each.tail_shape >= 0]
        return attrs.evolve(
            max(shares, key=lambda pair: pair[0])[1],
            hits=sum(each.hits for _, each in shares),
            effective_samples=1 / sum(share**2 / each.effective_samples for share, each in shares),
            largest_share=max(largest, default=math.nan),
            largest_shares=tuple(largest[:LARGEST_KEPT]),
            tail_shape=max(tails, default=math.nan),
        )

    def finding(self, confidence: float, suggest_guided: bool) -> Finding:
        """The pooled estimate. A newer stage that is too unsteady to count may still cast doubt on it."""
        if endless := [each for each in self.found if each.estimate.low == math.inf]:
            return endless[0]  # one path that never fails settles the mean
        found, newest = self._weighed(confidence, suggest_guided), self.found[0]
        is_far = abs(newest.estimate.value - found.estimate.value) > FAR * found.estimate.std_error
        if self.weights[0] or newest.diagnostics.hits < LEAST_HITS or not is_far:
            return found
        doubt = (
            f"The latest {self.stages[0].samples:,} samples give {newest.estimate.value:.4g}, but are too "
            "unsteady to count yet, so the value rests on the checkpoint's earlier ones. Run longer."
        )
        return attrs.evolve(found, warnings=(*found.warnings, doubt), steady=False)

    def _weighed(self, confidence: float, suggest_guided: bool) -> Finding:
        used = self._used
        if len(used) == 1 and self.stages[int(self.weights.argmax())].confidence == confidence:
            return used[0][1]
        if not self.error:  # a lone stage without hits, or without chance
            lone = used[0][1]
            part = t_interval(lone.estimate.value, lone.estimate.std_error, 1, confidence, self.measure)
            return attrs.evolve(lone, estimate=part, breakdown=self._breakdown(lone.degrees, confidence))
        degrees = _joint_degrees(self.weights * self.errors, self.degrees)
        diagnostics, warnings, steady = self._diagnostics(), list[str](), True
        if diagnostics.hits:
            warnings, steady = data_warnings(
                diagnostics, suggest_guided, self.error / (abs(self.value) or 1.0)
            )
        carried = dict.fromkeys(
            t for weight, each in used if weight > NOTABLE_WEIGHT for t in each.run_warnings
        )
        return Finding(
            estimate=t_interval(self.value, self.error, degrees, confidence, self.measure),
            breakdown=self._breakdown(degrees, confidence),
            diagnostics=diagnostics,
            degrees=degrees,
            warnings=(*warnings, *carried),
            run_warnings=tuple(carried),
            steady=steady and not carried,
        )


def _joint_degrees(errors: Floats, degrees: Floats) -> int:
    """Of a sum of independent terms (Welch and Satterthwaite)."""
    shares = (errors / np.hypot.reduce(errors)) ** 2
    return max(1, round(1 / float((shares**2 / degrees).sum())))


def pooled(
    stages: Sequence[Stage], measure: Measure, confidence: float, suggest_guided: bool
) -> list[Finding]:
    """The findings of stages in the order in which they ran. One that later stages contradict is left out."""
    kept, warnings = [stages[-1]], []
    for stage in reversed(stages[:-1]):
        pools = (_Pool(kept, output, measure) for output in range(len(stage.findings)))
        clashes = ((p, found) for p, found in zip(pools, stage.findings, strict=True) if p.contradicts(found))
        if clash := next(clashes, None):
            warnings.append(
                f"The checkpoint's {stage.samples:,} samples from another sampler gave "
                f"{clash[1].estimate.value:.4g} where the later ones give {clash[0].value:.4g}. That is "
                "beyond their errors, so they were left out. One of the samplers is wrong on this model; "
                "check it with another method."
            )
        else:
            kept.append(stage)
    findings = [
        _Pool(kept, k, measure).finding(confidence, suggest_guided) for k in range(len(stages[-1].findings))
    ]
    return [attrs.evolve(found, warnings=(*found.warnings, *warnings)) for found in findings]
