"""Random Macro cases against an LP of Macro's own equations, which shares no code with cebd."""

import numpy as np
import pytest
from pytest import approx

from tests.formats.shared.linear import HOURS, ONE, PERIODS, Dice, Programme, times
from tests.formats.shared.support import flags, group, optimum

ZONES = "north", "south"


class RandomCase:
    """Each asset is a type and its parts, and each part the attributes of an edge or a storage."""

    def __init__(self, seed):
        self.dice = Dice(seed)
        number, series, pick = self.dice.number, self.dice.series, self.dice.pick
        self.total, self.uses, self.rate = pick(24, 60), pick((1, 1), (1, 3)), pick(0, 0.07)
        self.demand = {zone: series(40, 100) for zone in ZONES}
        self.price, self.cap = series(10, 30), pick(None, number(100, 600))
        self.segment = number(0.02, 0.2), number(30, 200)
        self.flat = pick(False, True)
        self.assets = [
            self.thermal("north", pick(False, True), series(pick(0.1, 0.6), 1)),
            self.thermal("south", True, [1] * PERIODS * HOURS),
            *(
                ("VRE", {"edge": self.sized(end_vertex=zone, availability=series(0, 1))})
                for zone in ZONES
            ),
            self.battery(),
            self.reservoir(),
            self.link(),
        ]

    def sized(self, **more):
        number, pick = self.dice.number, self.dice.pick
        return {
            "existing_capacity": number(0, 20),
            "can_expand": pick(True, True, False),
            "can_retire": pick(True, False),
            "investment_cost": number(100, 3000),
            "capital_recovery_period": pick(10, 25),
            "fixed_om_cost": number(5, 50),
            "variable_om_cost": number(0, 4),
            **pick({}, {"wacc": 0.04}),
        } | more

    def thermal(self, zone, committed, available):
        number, pick = self.dice.number, self.dice.pick
        edge = self.sized(end_vertex=zone, uc=committed, availability=available, can_retire=True)
        edge |= {
            "min_flow_fraction": number(0.2, 0.5),
            "ramp_up_fraction": number(0.2, 1),
            "ramp_down_fraction": number(0.2, 1),
            "min_up_time": pick(1, 2, 3),
            "min_down_time": pick(1, 2, 3),
            "startup_cost": number(0, 30),
            "startup_fuel_consumption": number(0, 0.6),
            "constraints": flags("MinFlow", "RampingLimit", "MinUpTime", "MinDownTime"),
        }
        return "ThermalPower", {
            "transforms": {"fuel_consumption": number(1.7, 3), "emission_rate": number(0.1, 0.3)},
            "elec_edge": edge,
            "fuel_edge": {"start_vertex": "gas"},
            "co2_edge": {"end_vertex": "air"},
        }

    def battery(self):
        number, pick = self.dice.number, self.dice.pick
        cheap = {"can_expand": True, "investment_cost": number(20, 200), "fixed_om_cost": 2}
        storage = self.sized(**cheap, variable_om_cost=0, loss_fraction=number(0, 0.05)) | {
            "can_retire": True,
            "constraints": flags("StorageMaxDuration", "MaxStorageLevel", "MinStorageLevel"),
            "min_storage_level": pick(0, 0.1),
            **pick({}, {"max_duration": 0}, {"max_duration": number(1, 2)}),
            **pick({}, {"max_storage_level": 0.8}),
            **pick({}, {"integer_decisions": True, "capacity_size": 70}),
        }
        return "Battery", {
            "storage": storage,
            "discharge_edge": self.sized(**cheap, end_vertex="north", efficiency=number(0.7, 1)),
            "charge_edge": {"start_vertex": "north", "efficiency": number(0.7, 1)},
        }

    def reservoir(self):
        limits = flags("StorageCapacity", "StorageMaxDuration")
        return "HydroRes", {
            "storage": {"constraints": limits, "max_duration": self.dice.pick(0, 0.3)},
            "discharge_edge": self.sized(end_vertex="south", can_expand=False),
            "inflow_edge": {"availability": self.dice.series(0, 1)},
        }

    def link(self):
        ends = {"start_vertex": "north", "end_vertex": "south", "variable_om_cost": 0}
        edge = self.sized(**ends, loss_fraction=self.dice.number(0.01, 0.1))
        return "TransmissionLink", {"transmission_edge": edge}

    def written(self, parts):
        """With flat, prefixed keys or with nested ones."""
        if not self.flat:
            edges = {name: part for name, part in parts.items() if name.endswith("edge")}
            return {name: part for name, part in parts.items() if name not in edges} | {
                "edges": edges
            }
        special = {"transforms": "", "edge": "elec_", "storage": "storage_"}
        return {
            special.get(name, name.removesuffix("edge")) + key: value
            for name, part in parts.items()
            for key, value in part.items()
        }

    def files(self):
        grids = (
            {"id": zone, "demand": self.demand[zone], "max_nsd": [1], "price_nsd": [1000]}
            for zone in ZONES
        )
        cap = {"constraints": flags("CO2Cap"), "rhs_policy": {"CO2CapConstraint": self.cap}}
        periods = [period for period, uses in enumerate(self.uses, 1) for _ in range(uses)]
        return {
            "system_data.json": {"assets": {"path": "assets"}},
            "settings/case_settings.json": {"DiscountRate": self.rate},
            "system/time_data.json": {
                "HoursPerSubperiod": {"Electricity": HOURS},
                "NumberOfSubperiods": PERIODS,
                "TotalHoursModeled": self.total,
                "SubPeriodMap": {"path": "system/map.csv"},
            },
            "system/map.csv": "Period_Index,Rep_Period\n"
            + "\n".join(f"{index},{period}" for index, period in enumerate(periods, 1)),
            "system/nodes.json": [
                group(
                    "Electricity",
                    *grids,
                    max_nsd=[self.segment[0]],
                    price_nsd=[self.segment[1]],
                    constraints=flags("MaxNonServedDemand", "MaxNonServedDemandPerSegment"),
                ),
                group(
                    "NaturalGas",
                    {"id": "gas", "price": [9], "supply": {"a": {"price": self.price}}},
                ),
                group("CO2", {"id": "air"} | (cap if self.cap else {})),
            ],
            "assets/assets.json": [
                group(kind, {"id": f"asset {number}"} | self.written(parts))
                for number, (kind, parts) in enumerate(self.assets)
            ],
        }


class Reference(Programme):
    """Macro of July 2026, for one year and without discounting."""

    def __init__(self, case):
        super().__init__(case.total * np.array(case.uses) / sum(case.uses))
        self.case, self.emitted = case, 0 * ONE
        self.supply = {zone: np.zeros((PERIODS, HOURS, len(ONE))) for zone in ZONES}
        for kind, parts in case.assets:
            getattr(self, kind.lower())(**parts)
        for zone in ZONES:
            demand, cheap, dear = times(case.demand[zone], ONE), self.hourly(), self.hourly()
            self.at_most(cheap, case.segment[0] * demand)
            self.at_most(cheap + dear, demand)
            self.equal(self.supply[zone] + cheap + dear, demand)
            self.cost += self.annual(case.segment[1] * cheap + 1000 * dear)
        if case.cap:
            self.at_most(self.emitted, case.cap * ONE)

    def sized(self, part):
        wacc, years = part.get("wacc", self.case.rate), part["capital_recovery_period"]
        annuity = part["investment_cost"] / sum((1 + wacc) ** -y for y in range(1, years + 1))
        changes = part["can_expand"], part["can_retire"]
        return self.capacity(part["existing_capacity"], *changes, annuity, part["fixed_om_cost"])

    def output(self, edge):
        flow, capacity = self.hourly(), self.sized(edge)
        self.at_most(flow, times(edge.get("availability", np.ones(PERIODS * HOURS)), capacity))
        self.supply[edge["end_vertex"]] += flow
        self.cost += edge["variable_om_cost"] * self.annual(flow)
        return flow, capacity

    def vre(self, edge):
        self.output(edge)

    def thermalpower(self, transforms, elec_edge, **_):
        edge, (flow, capacity) = elec_edge, self.output(elec_edge)
        shares = (edge[f"{name}_fraction"] for name in ("min_flow", "ramp_up", "ramp_down"))
        limits = flow, capacity, edge["availability"], *shares
        fuel = transforms["fuel_consumption"] * flow
        if edge["uc"]:
            start = self.committed(*limits, edge["min_up_time"], edge["min_down_time"])
            fuel += edge["startup_fuel_consumption"] * start
            self.cost += edge["startup_cost"] * self.annual(start)
        else:
            self.uncommitted(*limits)
        self.cost += self.annual(times(self.case.price, fuel))
        self.emitted += transforms["emission_rate"] * self.annual(fuel)

    def battery(self, storage, discharge_edge, charge_edge):
        (flow, power), energy = self.output(discharge_edge), self.sized(storage)
        charge, level, drawn = self.hourly(), self.hourly(), flow / discharge_edge["efficiency"]
        flows = charge_edge["efficiency"] * charge - drawn
        kept = (1 - storage["loss_fraction"]) * self.previous(storage, level, flows, energy)
        self.equal(level, kept + flows)
        self.at_most(level, storage.get("max_storage_level", 1) * energy)
        self.at_most(storage["min_storage_level"] * energy, level)
        self.at_most(flow + charge, power)
        self.at_most(drawn, self.before(level))
        if storage.get("max_duration", 0) > 0:
            self.at_most(energy, storage["max_duration"] * power)
        self.supply[charge_edge["start_vertex"]] -= charge

    def hydrores(self, storage, discharge_edge, inflow_edge):
        (flow, power), level, spill = self.output(discharge_edge), self.hourly(), self.hourly()
        flows = times(inflow_edge["availability"], power) - flow
        room = storage["max_duration"] * power if storage["max_duration"] > 0 else None
        self.equal(level, self.previous(storage, level, flows, room) + flows - spill)
        if room is not None:
            self.at_most(level, room)

    def previous(self, storage, level, flows, capacity):
        """The level from which each hour's balance starts."""
        return self.before(level)

    def transmissionlink(self, transmission_edge):
        edge, south, north = transmission_edge, self.hourly(), self.hourly()
        self.at_most(south + north, self.sized(edge))
        self.supply["north"] += (1 - edge["loss_fraction"]) * north - south
        self.supply["south"] += (1 - edge["loss_fraction"]) * south - north


@pytest.mark.parametrize("seed", range(25))
def test_a_random_case_has_the_optimum_of_macros_equations(case, seed):
    random = RandomCase(seed)
    assert optimum(case(random.files())) == approx(Reference(random).minimum(), rel=1e-6)
