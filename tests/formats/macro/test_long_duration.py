"""Random Macro cases with `long_duration` storage, against Macro's own equations for it."""

import pytest
from pytest import approx

from cebd.options import CaseOptions
from tests.formats.macro.test_random import RandomCase, Reference
from tests.formats.shared.linear import HOURS, ONE, PERIODS, before, through_the_year
from tests.formats.shared.support import flags, optimum

# The Rep_Period of each period of the year.
MAPS = (2, 2, 2, 5, 5), (4, 2, 2, 4, 4, 2), (1, 3, 3, 3), (1, 2)


class SeasonalCase(RandomCase):
    """The second subperiod has little wind, sun or water."""

    def __init__(self, seed):
        super().__init__(seed)
        number, pick = self.dice.number, self.dice.pick
        north, south, battery, dam = (parts for _, parts in self.assets[2:6])
        for edge in north["edge"], south["edge"], dam["inflow_edge"]:
            edge["availability"][HOURS:] = [number(0, 0.15) for _ in range(HOURS)]
        marks = pick((True, True), (True, True), (True, False), (False, True))
        battery["storage"] |= {"long_duration": marks[0], "max_duration": pick(0, number(3, 9))}
        dam["storage"] |= {"long_duration": marks[1], "max_duration": pick(0, number(0.3, 2))}
        self.dam = dam


class MappedCase(SeasonalCase):
    def __init__(self, seed):
        super().__init__(seed)
        self.own = MAPS[seed % len(MAPS)]
        self.solved = sorted(set(self.own))
        self.uses = [self.own.count(period) for period in self.solved]
        if self.dice.pick(False, True):  # as in Macro's own examples
            size = {"can_expand": False, "existing_capacity": self.dice.pick(0, 5)}
            self.dam["storage"] |= size | {"constraints": flags("Balance"), "max_duration": 0}
            self.dam["discharge_edge"]["can_retire"] = False

    def files(self):
        rows = (f"{period},{own}" for period, own in enumerate(self.own, 1))
        files = super().files() | {"system/map.csv": "\n".join(["Period_Index,Rep_Period", *rows])}
        if len(self.own) == PERIODS:
            del files["system/time_data.json"]["SubPeriodMap"]
        return files


class Mapped(Reference):
    """LongDurationStorage, with its change and implicit min-max constraints."""

    def previous(self, storage, level, flows, capacity):
        if not storage["long_duration"]:
            return before(level)
        case, previous = self.case, before(level)
        if capacity is None:
            fixed = "existing_capacity" in storage
            capacity = storage["existing_capacity"] * ONE if fixed else self.variable()
        change = self.variable(PERIODS) - self.variable(PERIODS)
        initial, top, bottom = map(self.variable, (len(case.own), PERIODS, PERIODS))
        previous[:, 0] -= change
        self.at_most(initial, capacity)
        self.at_most(level, top[:, None])
        self.at_most(bottom[:, None], level)
        for period, own in enumerate(case.own):
            w = case.solved.index(own)
            self.equal(initial[(period + 1) % len(initial)], initial[period] + change[w])
            if own == period + 1:
                self.equal(initial[period], level[w, -1] - change[w])
            else:
                first = (1 - storage.get("loss_fraction", 0)) * initial[period] + flows[w, 0]
                self.at_most(first + top[w] - level[w, 0], capacity)
                self.at_most(0, first + bottom[w] - level[w, 0])
        return previous


@pytest.mark.parametrize("seed", range(24))
def test_subperiods_have_the_optimum_of_macros_equations(case, seed):
    random = MappedCase(seed)
    assert optimum(case(random.files())) == approx(Mapped(random).minimum(), rel=1e-6)


class WholeYear(Reference):
    """With one subperiod, Macro carries all storage from each hour to the next."""

    before = staticmethod(through_the_year)


@pytest.mark.parametrize("seed", range(8))
def test_one_subperiod_that_is_cut_keeps_all_its_storage_chained(case, seed):
    random = SeasonalCase(seed)
    random.uses = 1, 1
    time = {"HoursPerSubperiod": PERIODS * HOURS, "NumberOfSubperiods": 1}
    files = random.files() | {"system/time_data.json": time | {"TotalHoursModeled": random.total}}
    expected = WholeYear(random).minimum()
    assert optimum(case(files), CaseOptions(hours=HOURS)) == approx(expected, rel=1e-6)
