"""Small plants, and the comparison that the estimators' tests share."""

import desim_rel as dr


def group(count=3, fails_at=2, life=None, repair=None, crew=None, model=None, **component):
    """Identical units; `crew` is a Crew for all of them, and `model` holds further fields of the Model."""
    unit = dr.Component(
        count=count,
        lifetime=life or dr.Exponential(mean=1000),
        repair=dr.Exponential(mean=1) if repair is None else None if repair == "never" else repair,
        crew="team" if crew else None,
        **component,
    )
    fields = {
        "fails_when": f"down(unit) >= {fails_at}",
        "crews": {"team": crew} if crew else {},
        **(model or {}),
    }
    return dr.Model(components={"unit": unit}, **fields)


def assert_near(result, exact, precision=0.03):
    """Within four standard errors, at a precision that leaves no room for a dropped factor."""
    assert result.rel_error <= precision, str(result)
    assert abs(result.value - exact) <= 4 * result.std_error + 1e-12 * abs(exact), (
        f"{result}, not {exact:.5g}"
    )
