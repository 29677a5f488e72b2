"""Tiny cases. Each hour counts once, so a cost is a plain sum over the hours."""

from dataclasses import replace
from math import inf

import numpy as np

from cebd.case.schema import TABLES, Case, Thermal, WeatherYear, Zone
from cebd.model.build import build_study
from cebd.options import CaseOptions
from cebd.problem import Solution
from tests.support import solve_inline

VOLL = 1000


def tiny(demand, *rows, hours=None, series=None, **details):
    """One zone "a" with this demand, unless `rows` has zones of its own."""
    if not any(isinstance(row, Zone) for row in rows):
        rows = (Zone(name="a", demand="demand", unserved_usd_per_mwh=VOLL), *rows)
    tables = {name: tuple(r for r in rows if type(r) is kind) for name, kind in TABLES.items()}
    values = {name: np.array(v, float) for name, v in {"demand": demand, **(series or {})}.items()}
    defaults = {"years": (WeatherYear(name="1", series=values),), "year_hours": len(demand)}
    return Case(name="tiny", hours=hours or len(demand), **tables, **defaults | details)


def with_years(case, *years):
    """`years` are pairs of a probability and the series that differ from the case's own."""
    return replace(
        case,
        years=tuple(
            WeatherYear(
                name=str(number),
                probability=probability,
                series=case.years[0].series | {k: np.array(v, float) for k, v in series.items()},
            )
            for number, (probability, series) in enumerate(years, start=1)
        ),
    )


def plant(name, mw, usd, **details):
    """Existing thermal capacity at so many USD/MWh."""
    details = {"zone": "a", "existing_mw": mw, "variable_usd_per_mwh": usd} | details
    return Thermal(name=name, **details)


def new(usd_per_mw):
    return {"max_new_mw": inf, "investment_usd_per_mw_yr": usd_per_mw}


def solved(case, method="monolithic", **options):
    study = build_study(case, CaseOptions(**options))
    outcome, _ = solve_inline(study, method=method, tol=1e-7)
    assert outcome.finished.status == "optimal", outcome.error
    assert isinstance(outcome.solution, Solution)
    return study, outcome.solution


def cost(case, **options):
    study, solution = solved(case, **options)
    return solution.objective * study.problem.unit


def rows_of(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]
