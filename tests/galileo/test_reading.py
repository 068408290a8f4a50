"""The text of a Galileo file: what is read, how the dialect is told, and what is refused with its line."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import desim_rel as dr
from desim_rel.files.galileo import DIALECTS, read_galileo, restrictions, statements
from desim_rel.model.formula import evaluate

EVENTS = '"A" lambda=1 dorm=0.5;\n"B" lambda=2 dorm=0.5;\n"C" lambda=3 dorm=0.5;\n'
PLAIN = f'toplevel "T";\n"T" or "A" "S";\n"S" wsp "B" "C";\n{EVENTS}'
REPAIRED = "EXT_repairPDF=exponential(1)"


def read(text, dialect=None):
    return read_galileo(text, "tree.dft", dialect)


def lines(written):
    """The top event T on line 1, then a statement a line. Capitals are quoted, and A to C are defined."""
    text = re.sub(r"\b([A-Z])\b", r'"\1"', written).replace("; ", ";\n")
    return f'toplevel "T";\n{text};\n{EVENTS}'


def test_the_model_keeps_the_trees_names_and_has_nothing_more():
    model = read(lines("T or A S G F; S wsp B C; G 2of3 A S N; N lambda=0; F fdep S N"))
    assert list(model.components) == ["A", "B", "C"]
    assert model.components["C"] == dr.Component(lifetime=dr.Exponential(rate=3), dormant_factor=0.5)
    assert dict(model.positions) == {"S": dr.Position(filled_by=["B", "C"])}
    assert dict(model.define) == {
        "T": "down(A, S) >= 1 or G",
        "G": "down(A, S) + N >= 2",
        "N": "down(S) >= 1",
    }
    assert (model.fails_when, dict(model.shocks)) == ("T", {})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (";\n", " ; "),
        (";\n", ";;\r\n\r\n"),
        (" ", "\t\n "),
        (";\n", '; // a "remark; /*\n'),
        (";\n", '/* a "remark;\n// */;'),
        ("=", " = "),
        ('" "', '""'),
        ('"', ""),
        ('"A"', "“A”"),
        ("0.5", "+.5E0"),
        ("dorm", "cov=1 repl=1 res=0 DORM"),
        ("wsp", "WSP"),
        ("toplevel", "TopLevel"),
    ],
)
def test_spellings_of_one_tree(old, new):
    assert read(PLAIN.replace(old, new)) == read(PLAIN)


NAMES = [
    "a b",
    "a.b",
    "it's",
    "x;y//z",
    "and",
    "NOT",
    "down",
    "false",
    "nan",
    "1e3",
    "é≥’",
    "toplevel",
    "G_works",
]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("old", "TSGNAB")
def test_any_name_can_stand_anywhere(name, old):
    text = lines("T or S N; S wsp A G; G and B C; N lambda=0").replace(f'"{old}"', f'"{name}"')
    failure = read(text, "storm").expanded.formulas.failure
    assert [evaluate(failure, down) for down in ([1, 1, 0], [0, 1, 1], [1, 1, 1])] == [0, 0, 1]


@pytest.mark.parametrize(
    ("written", "dialect"),
    [
        ("T csp A B; F fdep C A B", "storm dftcalc"),
        ("T por A G; G pand B D; D lambda=1 phases=2 interval=1", "storm dftcalc"),
        ("T or S D; S wsp D B; D lambda=1; N prob=0", "storm dftcalc"),
        ("T vot2 A B D; D prob=0.5", "storm"),
        ("T wsp A d; d lambda=1", "storm"),
        ("T and A B; X seq A B", "storm"),
        ("T seq A B", "dftcalc"),
        ("T wsp A D; D lambda=1 prob=0.5", "dftcalc"),
        ("T wsp A D; D lambda=1; I 2insp3 D", "dftcalc"),
        ("T wsp A B; R repairbox_single A", "kepler"),
    ],
)
def test_the_dialect_is_told_from_the_file(written, dialect):
    for each in dialect.split():
        assert read(lines(written)) == read(lines(written), each)


@pytest.mark.parametrize(
    ("written", "line", "cause"),
    [
        ("T wsp A D; D lambda=1", 3, "'D': dorm is missing"),
        ("T or A D; D prob=0.1", 3, "'D': prob is"),
        ("T or A D; D lambda=1 res=0.5", 3, "'D': res is"),
        ("T or C X; X seq A B", 3, "'X': seq has no output in Storm"),
        ("T wsp A G; G wsp B C", 5, "'B': Storm and DFTCalc differ on when"),
        ("T lambda=1; F fdep A T", 3, "'F': DFTCalc tells only a dependant's parents"),
    ],
)
def test_what_is_ambiguous_asks_for_the_dialect(written, line, cause):
    with pytest.raises(dr.ModelError, match=f"^tree.dft:{line}: {cause}.*--dialect"):
        read(lines(written))
    assert read(lines(written), "storm").components


@pytest.mark.parametrize(
    ("written", "dialect", "line", "cause"),
    [
        ("T or A G; G and B H; H or T", None, 2, "cycle: T -> G -> H -> T"),
        ("T or T", None, 2, "cycle: T -> T"),
        ('T or A; G and B "a"', None, 3, "unknown event or gate 'a'; did you mean 'A'"),
        ("G or A", None, 1, "toplevel: unknown event or gate 'T'"),
        ("T or A; toplevel A", None, 3, "already given, on line 1"),
        ("T or A; A or B", None, 4, "'A' is already defined, on line 3"),
        ("T or A\nG and B C", None, 2, "is a semicolon missing"),
        ("T or A\nD lambda=1", None, 2, "is a semicolon missing"),
        ("T lambda=1\nD lambda=1", None, 2, "is a semicolon missing"),
        ('T or A\n\n"D', None, 4, "quotation mark"),
        ("T or A\n/* B", None, 3, "comment has no end"),
        ("T A B", None, 2, "type or an event's key=value must follow"),
        ('T or ""', None, 2, "name is empty"),
        (f'T or "{"x" * 1001}"', None, 2, "limit of 1,000 characters"),
        ("T or", None, 2, "needs inputs"),
        ("T xor A B", None, 2, "unknown gate type 'xor'"),
        ("T or A; R ru_p A", None, 3, "'ru_p' is not supported"),
        ("param x; T or A", None, 2, "'param' is not supported"),
        ("T 2of3 A B", None, 2, "must have 3 inputs, not 2"),
        ("T vot3 A B", None, 2, "threshold"),
        ("T 0of2 A B", None, 2, "threshold"),
        ("T 2of3 A B A", None, 2, "'A' is listed twice"),
        ("T or A; F fdep A", None, 3, "two inputs or more"),
        ("T fdep A B", None, 2, "cannot be the top event"),
        ("T or A; F fdep G A; G fdep B C", None, 3, "'G' has no output"),
        ("T or A; P pdep=1.5 B A", None, 3, "pdep must"),
        ("T or A; I 2insp0 A", None, 3, "ends 2insp0"),
        ("T lamda=1", None, 2, "did you mean 'lambda'"),
        ('T aph="law.bcg"', None, 2, "'aph' is not supported"),
        ("T lambda=1 cov=0.9", None, 2, "cov=0.9 is not supported"),
        ("T lambda=1 repl=2", None, 2, "repl=2 is not supported"),
        ("T lambda=1 lambda=1", None, 2, "given twice"),
        ("T lambda=0,5", None, 2, "decimal point"),
        ("T lambda=nan", None, 2, "must be a number"),
        ("T lambda=-1", None, 2, "lambda must"),
        ("T lambda=1e999", None, 2, "beyond the limits"),
        ("T lambda=1e-999", None, 2, "beyond the limits"),
        ("T lambda=1 phases=1.5", None, 2, "phases must"),
        ("T lambda=1 phases=1e7", None, 2, "limit of 1,000,000"),
        ("T prob=2", None, 2, "prob must"),
        ("T dorm=1", None, 2, "no failure law"),
        ("T phases=2", None, 2, "phases needs lambda"),
        ("T shape=2", None, 2, "rate and shape go together"),
        ("T lambda=1 rate=1 shape=2", None, 2, "keep one"),
        ("T EXT_failPDF=rayleigh(2)", None, 2, "unknown law 'rayleigh'"),
        ("T EXT_failPDF=weibull(2)", None, 2, r"weibull\(shape,scale\)"),
        ("T lambda=1 repair=1", "storm", 2, "repair is not in Storm's dialect"),
        ("T csp A B", "kepler", 2, "csp is not in Kepler's dialect"),
        ("T vot1 A D; D lambda=1 repair=1", None, 3, "repair is only DFTCalc's, but votK on line 2"),
        ("T and P Q; P wsp A B; Q wsp A C", None, 4, "'A' is already the primary of 'P'"),
        ("T wsp A G H; G or B C; H and B C", None, 2, "overlaps"),
        ("T or G; G or A; F fdep B G", "storm", 4, "'G' is a gate"),
        ("T and A X; X seq A B", "dftcalc", 3, "independent"),
        ("T seq A D; D lambda=1 repair=1", None, 2, "seq with inputs that are repaired"),
        ("T por A D; D lambda=1 repair=1", None, 2, "por with inputs that are repaired"),
        ("T lambda=1 res=0.5 phases=2", "dftcalc", 2, "res together with phases"),
        ("T lambda=1 phases=2 repair=1; I insp1 T", None, 2, "only with interval=1"),
        ("T lambda=1 phases=2; I insp1 T G; G or A", None, 3, "not so for 'A'"),
        ("T wsp A G C; G wsp B C", "dftcalc", 3, "shares spares and can be dormant"),
        ("T wsp A G C; G wsp B C; D prob=0; X mutex T D", None, 8, "whose gates share spares"),
        ("T or A B; X seq T A; Y seq C A", None, 5, "follows in seq a gate that it can fail"),
        ("T wsp A G; G or B", "kepler", 2, "a spare is a basic event"),
        ("T or A; F fdep T A", "kepler", 3, "cannot set off its own trigger"),
        ("T lambda=1 EXT_dormPDF=exponential(2)", None, 2, "belongs on a spare"),
        (f"T lambda=1 {REPAIRED}; R repairbox_random T A", None, 3, "'A' has no EXT_repairPDF"),
        ("T or A; R repairbox_single A; Q repairbox_single A", None, 4, "already in the repair box 'R'"),
        ("T or A; R repairbox_single T", None, 3, "takes basic events"),
    ],
)
def test_a_bad_tree_gets_one_error_with_its_line(written, dialect, line, cause):
    with pytest.raises(dr.ModelError, match=f"^tree.dft:{line}: .*{cause}"):
        read(lines(written), dialect)


def test_a_file_that_is_cut_short_or_has_no_top_is_refused():
    with pytest.raises(dr.ModelError, match=r"^tree\.dft:6: .*does not end in a semicolon"):
        read(PLAIN[:-3])
    with pytest.raises(dr.ModelError, match=r"^tree\.dft:1: no top event"):
        read(EVENTS)
    with pytest.raises(dr.ModelError, match="did you mean 'storm'"):
        read(PLAIN, "strom")


@pytest.mark.parametrize(
    ("written", "dialect", "notice"),
    [
        ("T lambda=1 res=0.5", "storm", "tree.dft:2: 'T': res has no effect"),
        ("T pand-excl A G; G por< B C", None, "'T' and 1 more: an exclusive pand or por counts ties"),
        ("T wsp A D; D lambda=1 phases=2 dorm=0", None, "only on the last in Storm's own analysis"),
        ("T prob=0.5", "dftcalc", "only the long run has a meaning"),
        (f"T lambda=1 {REPAIRED}", None, "in no repair box is never repaired"),
        ("T wsp A B", "kepler", "without EXT_dormPDF is hot"),
    ],
)
def test_a_surprising_reading_gets_a_notice(written, dialect, notice, caplog):
    read(lines(written), dialect)
    assert [notice in message for message in caplog.messages] == [True]


def test_the_limits_on_size_hold(monkeypatch):
    monkeypatch.setattr(restrictions, "MOST_TERMS", 5)
    with pytest.raises(dr.ModelError, match="limit of 5 terms"):
        read(lines("T or A; X mutex A B C"))
    monkeypatch.setattr(statements, "MOST_ELEMENTS", 4)
    with pytest.raises(dr.ModelError, match=r"^tree\.dft:6: .*limit of 4 events and gates"):
        read(PLAIN)
    with pytest.raises(dr.ModelError, match="limit of 20 MB"):
        read(PLAIN + " " * 20_000_000)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["and", "pand", "wsp"])
def test_a_tree_may_be_deeper_than_the_stack(kind):
    depth = 1100
    gates = "".join(f"g{k} {kind} e{k} g{k + 1}; e{k} lambda=1 dorm=0;" for k in range(depth))
    failure = read(f"toplevel g0; {gates} g{depth} lambda=1;").expanded.formulas.failure
    assert (evaluate(failure, [1] * depth + [0]), evaluate(failure, [1] * (depth + 1))) == (0, 1)


KEYS = {
    "storm": ["lambda=0", "prob=0.5", "lambda=2 phases=2 dorm=0", "rate=2 shape=2", "mean=1 stddev=1"],
    "dftcalc": ["lambda=0", "lambda=1 prob=0.5", "lambda=1 phases=3 interval=2", "lambda=1 repair=2 dorm=2"],
    "kepler": [f"lambda=0 {REPAIRED}", f"EXT_failPDF=erlang(2,1) EXT_dormPDF=erlang(2,1) {REPAIRED}"],
}
TYPES = {
    "storm": ["por", "fdep", "pdep=0.5", "seq", "mutex"],
    "dftcalc": ["por", "fdep", "seq", "2insp1", "insp1"],
    "kepler": ["fdep", "fxdep", "repairbox_priority"],
}


@st.composite
def trees(draw):
    """Well-formed text, whose gates take any of the elements before them."""
    dialect = draw(st.sampled_from(DIALECTS))
    written = [f'"n{k}" {draw(st.sampled_from(["lambda=1", *KEYS[dialect]]))};' for k in range(4)]
    for k in range(4, draw(st.integers(5, 8))):
        kind = draw(st.sampled_from(["wsp", "pand", "and", "or", *(TYPES[dialect] if k > 4 else ())]))
        inputs = draw(st.lists(st.integers(0, k - 1), min_size=2, max_size=3, unique=True))
        written.append(f'"n{k}" {kind} ' + " ".join(f'"n{each}"' for each in inputs) + ";")
    return "\n".join(['toplevel "n4";', *written]), draw(st.sampled_from([dialect, None]))


def outcome(text, dialect):
    try:
        return read(text, dialect)
    except dr.ModelError as error:
        return error


def assert_read_or_refused(text, dialect):
    result = outcome(text, dialect)
    if isinstance(result, dr.ModelError):
        assert result.file == "tree.dft"
        assert 1 <= result.line <= text.count("\n") + 1
        assert " in '" not in result.cause  # as in a complaint about an expression, which is the reader's own
    else:
        assert result.expanded.formulas.failure is not None


@pytest.mark.slow
@settings(max_examples=150)
@given(trees())
def test_any_tree_is_read_or_refused_with_a_line(tree):
    assert_read_or_refused(*tree)


@pytest.mark.slow
@settings(max_examples=150)
@given(trees(), st.integers(0, 400), st.integers(0, 5), st.text(';"=/*(),.-e019 \n“é\0', max_size=4))
def test_so_is_damaged_text(tree, start, length, patch):
    text, dialect = tree
    start %= len(text)
    assert_read_or_refused(text[:start] + patch + text[start + length :], dialect)
