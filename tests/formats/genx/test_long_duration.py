"""Random GenX cases with `LDS`, against GenX's own equations for it."""

import numpy as np
import pytest
from pytest import approx

from cebd.options import CaseOptions
from tests.formats.genx.test_random import RandomCase, Reference
from tests.formats.shared.linear import HOURS, PERIODS, before, through_the_year
from tests.formats.shared.support import optimum
from tests.formats.shared.tiny import columns

# Rep_Period and Rep_Period_Index of each period of the year.
MAPS = (
    ((2, 2, 2, 5, 5), (1, 1, 1, 2, 2)),
    ((4, 2, 2, 4, 4, 2), (1, 2, 2, 1, 1, 2)),
    ((1, 3, 3, 3), (1, 2, 2, 2)),
    ((1, 2), (1, 2)),
)
# Here a representative's own period belongs to the other.
STRAY_MAPS = ((2, 2, 2, 3), (1, 1, 1, 2)), ((3, 1, 1, 3, 3), (1, 2, 2, 1, 1)), ((2, 1), (1, 2))


class SeasonalCase(RandomCase):
    """The second period has little wind and water, and energy capacity is cheap."""

    def __init__(self, seed, old):
        super().__init__(seed, old)
        number, pick = self.dice.number, self.dice.pick
        for name in "wind", "dam":
            self.available[name][HOURS:] = [number(0, 0.15) for _ in range(HOURS)]
        (self.store,), (self.dam,) = self.fleet["Storage"], self.fleet["Hydro"]
        self.store |= {"Inv_Cost_per_MWhyr": number(1, 5), "Max_Duration": number(4, 20)}
        self.store["LDS"], self.dam["LDS"] = pick((1, 1), (1, 1), (1, 0), (0, 1))


class MappedCase(SeasonalCase):
    def __init__(self, seed, old, maps=MAPS):
        super().__init__(seed, old)
        pick = self.dice.pick
        self.own, self.indices = maps[seed % len(maps)]
        self.weights = pick(self.weights, [2 * HOURS * self.indices.count(w) for w in (1, 2)])
        self.settings |= pick({}, {}, {"LDSAdditionalConstraints": pick(0, 1)})
        self.dam["Hydro_Energy_to_Power_Ratio"] *= pick(1, 1, 1, 0)

    def files(self):
        index = range(1, len(self.own) + 1)
        table = columns(Period_Index=index, Rep_Period=self.own, Rep_Period_Index=self.indices)
        return super().files() | {"system/" * (not self.old) + "Period_map.csv": table}


class Mapped(Reference):
    """long_duration_storage.jl and hydro_inter_period_linkage.jl."""

    def previous(self, row, level):
        if not row["LDS"]:
            return before(level)
        case, previous = self.case, before(level)
        change = self.variable(PERIODS) - self.variable(PERIODS)
        starts = self.starts = self.variable(len(case.own))
        previous[:, 0] -= change
        for period, (own, index) in enumerate(zip(case.own, case.indices, strict=True)):
            self.equal(starts[(period + 1) % len(starts)], starts[period] + change[index - 1])
            if own == period + 1:
                self.equal(starts[period], level[index - 1, -1] - change[index - 1])
        return previous

    def previous_held(self, row, held):
        starts = self.starts if row["LDS"] else None
        previous = self.previous(row, held)
        if row["LDS"]:
            self.at_most(self.starts, starts)
            self.starts = starts
        return previous

    def limit_year(self, row, level, inflow, room):
        if not row["LDS"]:
            return
        case, kept = self.case, 1 - row.get("Self_Disch", 0)
        self.at_most(self.starts, room)
        if not self.settings.get("LDSAdditionalConstraints", not case.old):
            return
        rise, fall = self.variable(PERIODS), -self.variable(PERIODS)
        self.at_most(level - level[:, :1], rise[:, None])
        self.at_most(fall[:, None], level - level[:, :1])
        for period, (own, index) in enumerate(zip(case.own, case.indices, strict=True)):
            if own != period + 1:
                first = kept * self.starts[period] + inflow[index - 1, 0]
                self.at_most(first + rise[index - 1], room)
                # For a reservoir, GenX has the rise in both rows.
                self.at_most(0, first + (rise if row is case.dam else fall)[index - 1])


@pytest.mark.parametrize(("seed", "old"), [(seed, seed >= 16) for seed in range(22)])
def test_representative_periods_have_the_optimum_of_genxs_equations(case, seed, old):
    random = MappedCase(seed, old)
    assert optimum(case(random.files())) == approx(Mapped(random).minimum(), rel=1e-6)


@pytest.mark.parametrize("seed", range(30, 39))
def test_a_representative_need_not_stand_for_its_own_period(case, seed):
    random = MappedCase(seed, old=False, maps=STRAY_MAPS)
    assert optimum(case(random.files())) == approx(Mapped(random).minimum(), rel=1e-6)


class WholeYear(Reference):
    """With one period, GenX carries all storage from each hour to the next."""

    before = staticmethod(through_the_year)


@pytest.mark.parametrize("seed", range(10))
def test_one_period_that_is_cut_keeps_all_its_storage_chained(case, seed):
    random = SeasonalCase(seed, old=False)
    random.weights = np.full(PERIODS, random.weights[0])
    expected = WholeYear(random).minimum()
    folder = case(random.files(periods=(PERIODS * HOURS, [random.weights.sum()])))
    assert optimum(folder, CaseOptions(hours=HOURS)) == approx(expected, rel=1e-6)
    wrapped = optimum(folder, CaseOptions(hours=HOURS, wrap_storage=True))
    assert wrapped == approx(Reference(random).minimum(), rel=1e-6)
