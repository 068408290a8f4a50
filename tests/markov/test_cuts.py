"""The cuts that steer the distance methods, against trying every state."""

import itertools

from hypothesis import given, settings
from hypothesis import strategies as st

import desim_rel as dr
from desim_rel.analysis.coherence import is_coherent
from desim_rel.analysis.smallest_cuts import Cuts, size
from desim_rel.model.formula import evaluate

COUNTS = {"a": 2, "b": 3, "c": 1, "d": 2}
LINKS = [
    (1, 2, "up(a) > 0"),
    (1, 3, "up(b) > 1"),
    (2, 3, "up(c) > 0"),
    (2, 4, "up(d) > 0"),
    (3, 4, "up(b) > 0"),
]
names, numbers = st.sampled_from(list(COUNTS)), st.integers(0, 4)
atoms = st.one_of(
    st.builds("down({}) >= {}".format, names, numbers),
    st.builds("up({}) == {}".format, names, numbers),
    st.builds("up(a, b) < {}".format, numbers),
    st.builds("2 * down({}) + down(d) > {}".format, names, numbers),
    st.builds("down({}) * down(b) > {}".format, names, numbers),
    st.just("not connected(1, 4)"),
)
conditions = st.recursive(
    atoms,
    lambda parts: st.one_of(
        st.builds("({}) and ({})".format, parts, parts),
        st.builds("({}) or ({})".format, parts, parts),
        st.builds("at_least(2, {}, {}, {})".format, parts, parts, parts),
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(conditions)
def test_trusted_cuts_are_the_structure_function(condition):
    components = {
        name: dr.Component(count=count, lifetime=dr.Exponential(rate=1)) for name, count in COUNTS.items()
    }
    model = dr.Model(components=components, links=LINKS, fails_when=condition)
    cuts = Cuts(model)
    states = list(itertools.product(*(range(count + 1) for count in COUNTS.values())))
    failed = {down for down in states if evaluate(model.formulas.failure, down, model.formulas.edges)}
    if is_coherent(model):
        assert all(
            worse in failed for down in failed for worse in states if min(map(int.__sub__, worse, down)) >= 0
        )
    if cuts.trusted:

        def meets(down, cut):
            return all(sum(down[index] for index in members) >= units for members, units in cut)

        assert failed == {down for down in states if any(meets(down, cut) for cut in cuts.found)}
        assert min(map(sum, failed), default=None) == min(map(size, cuts.found), default=None)
