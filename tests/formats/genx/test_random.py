"""Random GenX cases against an LP of GenX's own equations, which shares no code with cebd."""

import numpy as np
import pytest
from pytest import approx

from tests.formats.shared.linear import HOURS, ONE, PERIODS, Dice, Programme, before, times
from tests.formats.shared.support import optimum
from tests.formats.shared.tiny import columns, genx

VOLL, CO2, ZONES = 1000, 0.05, (1, 2)


class RandomCase:
    def __init__(self, seed, old):
        self.old, self.dice = old, Dice(seed)
        number, series, pick = self.dice.number, self.dice.series, self.dice.pick
        self.weights = [number(4, 40) for _ in range(PERIODS)]
        self.demand = {zone: series(40, 100) for zone in ZONES}
        self.price = series(2, 6)
        self.settings = {
            "UCommit": pick(0, 2),
            "CO2Cap": pick(0, 1, 2, 3),
            **{key: pick(0, 1) for key in ("EnergyShareRequirement", "CapacityReserveMargin")},
            **{key: pick(0, 1) for key in ("NetworkExpansion", "MinCapReq", "StorageLosses")},
            **pick({}, {"IncludeLossesInESR": 1}),
        }
        self.line = {"flow": number(0, 20), "loss": number(0, 0.1), "cost": number(5, 80)}
        self.rate, self.share, self.margin = number(0.05, 0.3), number(0.3, 0.7), number(0.1, 0.4)
        self.available = {
            "base": series(pick(0.1, 0.6), 1),
            **{name: series(0, 1) for name in ("wind", "sun", "spare", "dam", "river", "ev")},
        }
        self.fleet = {
            "Thermal": [
                self.thermal("base", 1, pick(1, 2), number(0.2, 0.5)),
                self.thermal("mid", 2, 1, number(0.1, 0.3)),
                self.thermal("peak", 1, 2, 0) | {"New_Build": 1},
            ],
            "Vre": [
                self.row("wind", 1, New_Build=1, ESR_1=1, Num_VRE_Bins=1),
                self.row("sun", 2, ESR_1=0.5, Num_VRE_Bins=1),
                self.row("spare", 1, Num_VRE_Bins=0),
            ],
            "Storage": [self.storage()],
            "Hydro": [self.row("dam", 2, New_Build=0, Hydro_Energy_to_Power_Ratio=number(1, 3))],
            "Must_run": [self.row("river", 2, New_Build=0)],
            "Flex_demand": [self.flexible()],
        }

    def row(self, name, zone, **more):
        number, pick = self.dice.number, self.dice.pick
        builds = more.get("New_Build", pick(0, 1))
        tag = pick(1, 0.5) * (name in ("wind", "store")) or float(name == "peak")
        return {
            "Resource": name,
            "Zone": zone,
            "New_Build": builds,
            "Can_Retire": 1 if name in ("base", "mid", "peak") else pick(0, 1),
            "Existing_Cap_MW": number(0, 20),
            "Inv_Cost_per_MWyr": number(100, 900),
            "Fixed_OM_Cost_per_MWyr": number(10, 200),
            "Var_OM_Cost_per_MWh": number(0, 4),
            "CapRes_1" if self.old else "Derating_Factor_1": number(0.5, 1),
            "MinCapTag_1" if self.old else "Min_Cap_1": tag,
        } | more

    def thermal(self, name, zone, model, least):
        number, pick = self.dice.number, self.dice.pick
        return self.row(name, zone, Model=model, Min_Power=least, Fuel="gas") | {
            "Heat_Rate_MMBTU_per_MWh": number(6, 11),
            "Ramp_Up_Percentage": number(0.2, 1),
            "Ramp_Dn_Percentage": number(0.2, 1),
            "Up_Time": pick(1, 2, 3),
            "Down_Time": pick(1, 2, 3),
            "Start_Cost_per_MW": number(0, 30),
            "Start_Fuel_MMBTU_per_MW": number(0, 2),
        }

    def storage(self):
        number = self.dice.number
        return self.row("store", 1, Model=self.dice.pick(1, 2), New_Build=1) | {
            "Inv_Cost_per_MWyr": number(10, 100),
            "Inv_Cost_per_MWhyr": number(5, 40),
            "Inv_Cost_Charge_per_MWyr": number(5, 40),
            "Eff_Up": number(0.7, 1),
            "Eff_Down": number(0.7, 1),
            "Self_Disch": number(0, 0.05),
            "Min_Duration": number(0, 1),
            "Max_Duration": number(1, 5),
        }

    def flexible(self):
        return self.row("ev", 1, New_Build=0, Fixed_OM_Cost_per_MWyr=1) | {
            "Max_Flexible_Demand_Delay": self.dice.pick(1, 2, 3),
            "Max_Flexible_Demand_Advance": self.dice.pick(0, 1, 2),
            "Flexible_Demand_Energy_Eff": self.dice.number(0.9, 1),
        }

    def files(self, periods=None):
        system, policies = ("", "") if self.old else ("system/", "policies/")
        zones = {"Network_zones": ["z1", "z2"]}
        details = {"available": self.available, "settings": self.settings, "old": self.old}
        periods = periods or (HOURS, self.weights)
        files = genx(self.fleet, *self.demand.values(), periods=periods, **details)
        return files | {
            f"{system}Fuels_data.csv": columns(
                Time_Index=range(PERIODS * HOURS + 1), gas=[CO2, *self.price]
            ),
            f"{system}Network.csv": columns(
                **zones,
                Network_Lines=[1],
                z1=[1],
                z2=[-1],
                Line_Max_Flow_MW=[self.line["flow"]],
                Line_Loss_Percentage=[self.line["loss"]],
                Line_Max_Reinforcement_MW=[50],
                Line_Reinforcement_Cost_per_MWyr=[self.line["cost"]],
            ),
            f"{policies}CO2_cap.csv": columns(
                **zones,
                CO_2_Cap_Zone_1=[1, 1],
                CO_2_Max_Mtons_1=[self.rate / 1000] * 2,
                CO_2_Max_tons_MWh_1=[self.rate] * 2,
            ),
            f"{policies}Energy_share_requirement.csv": columns(**zones, ESR_1=[self.share, 0]),
            f"{policies}Capacity_reserve_margin.csv": columns(**zones, CapRes_1=[self.margin, 0]),
            f"{policies}Minimum_capacity_requirement.csv": columns(Min_MW=[250]),
        }


class Reference(Programme):
    """GenX 0.4.4, or 0.3.7 for the old layout."""

    def __init__(self, case):
        super().__init__(case.weights)
        self.case, self.settings = case, case.settings
        self.emitted = self.generated = self.clean = self.tagged = self.store_losses = 0 * ONE
        self.firm, self.supply = 0 * ONE, dict.fromkeys(ZONES, 0 * ONE)
        for kind, rows in case.fleet.items():
            for row in rows:
                self.add(kind, row)
        self.connect()
        self.add_policies()

    def sized(self, row, existing, investment, upkeep=0):
        retires = row["Can_Retire"] or (self.case.old and row["New_Build"])
        return self.capacity(existing, row["New_Build"], retires, investment, upkeep)

    def add(self, kind, row):
        costs = row["Inv_Cost_per_MWyr"], row["Fixed_OM_Cost_per_MWyr"]
        capacity, output = self.sized(row, row["Existing_Cap_MW"], *costs), self.hourly()
        available = self.case.available.get(row["Resource"], np.ones(PERIODS * HOURS))
        net, firm = getattr(self, kind.lower())(row, capacity, output, available)
        self.supply[row["Zone"]] = self.supply[row["Zone"]] + net
        self.cost += row["Var_OM_Cost_per_MWh"] * self.annual(output)
        self.firm = self.firm + row.get("CapRes_1", row.get("Derating_Factor_1")) * firm
        self.clean = self.clean + row.get("ESR_1", 0) * self.annual(output)
        counts = row["MinCapTag_1"] == 1 if self.case.old else row["Min_Cap_1"] > 0
        self.tagged = self.tagged + counts * capacity
        if kind not in ("Storage", "Flex_demand"):
            self.generated = self.generated + self.annual(output)

    def thermal(self, row, capacity, output, available):
        limits = available, row["Min_Power"], row["Ramp_Up_Percentage"], row["Ramp_Dn_Percentage"]
        fuel = row["Heat_Rate_MMBTU_per_MWh"] * output
        if self.settings["UCommit"] and row["Model"] == 1:
            start = self.committed(output, capacity, *limits, row["Up_Time"], row["Down_Time"])
            fuel += row["Start_Fuel_MMBTU_per_MW"] * start
            self.cost += row["Start_Cost_per_MW"] * self.annual(start)
        else:
            self.uncommitted(output, capacity, *limits)
        self.cost += self.annual(times(self.case.price, fuel))
        self.emitted = self.emitted + CO2 * self.annual(fuel)
        return output, capacity

    def vre(self, row, capacity, output, available):
        self.at_most(output, row["Num_VRE_Bins"] * times(available, capacity))
        return output, times(available, capacity)

    def must_run(self, row, capacity, output, available):
        self.equal(output, times(available, capacity))
        return output, output

    def hydro(self, row, capacity, output, inflow):
        level, spill = self.hourly(), self.hourly()
        flows = times(inflow, capacity) - output - spill
        self.equal(level, self.previous(row, level) + flows)
        self.at_most(output, capacity)
        self.at_most(output, self.before(level))
        if ratio := row["Hydro_Energy_to_Power_Ratio"]:
            self.at_most(level, ratio * capacity)
        self.limit_year(row, level, flows, ratio * capacity)
        return output, output

    def previous(self, row, level):
        """The level from which each hour's balance starts."""
        return self.before(level)

    previous_held = previous

    def limit_year(self, row, level, flows, room):
        """Only long-duration storage has a level outside the periods."""

    def storage(self, row, power, output, _):
        energy = self.sized(row, 0, row["Inv_Cost_per_MWhyr"])
        self.at_most(row["Min_Duration"] * power, energy)
        self.at_most(energy, row["Max_Duration"] * power)
        charge, level, held = self.hourly(), self.hourly(), self.hourly()
        virtual = self.settings["CapacityReserveMargin"] and not self.case.old
        virtual_in, virtual_out = virtual * self.hourly(), virtual * self.hourly()
        into, out_of, kept = row["Eff_Up"], row["Eff_Down"], 1 - row["Self_Disch"]
        flows, virtual_flows = (
            into * charge - output / out_of,
            virtual_out / out_of - into * virtual_in,
        )
        self.equal(level, kept * self.previous(row, level) + flows)
        self.equal(held, kept * self.previous_held(row, held) + virtual_flows)
        self.limit_year(row, level, flows, energy)
        self.at_most(held, level)
        self.at_most(level, energy)
        giving, taking = output + virtual_out, charge + virtual_in
        self.at_most(giving, out_of * self.before(level))
        self.at_most(giving + taking * (row["Model"] == 1), power)
        if row["Model"] == 2:
            self.at_most(taking, self.sized(row, 0, row["Inv_Cost_Charge_per_MWyr"]))
        self.cost += self.annual(virtual_in + virtual_out)
        self.store_losses = self.annual(charge - output)
        return output - charge, giving - taking

    def flex_demand(self, row, capacity, served, available):
        deferred, backlog = self.hourly(), self.hourly() - self.hourly()
        made_up = row["Flexible_Demand_Energy_Eff"] * served
        self.equal(backlog, before(backlog) - made_up + deferred)
        self.at_most(deferred, times(available, capacity))
        if not self.case.old:
            self.at_most(made_up, capacity)
        delay, advance = (range(row[f"Max_Flexible_Demand_{way}"]) for way in ("Delay", "Advance"))
        self.at_most(backlog, sum(before(served, -1 - hours) for hours in delay))
        self.at_most(-backlog, sum(before(deferred, -1 - hours) for hours in advance))
        return deferred - served, deferred - served

    def connect(self):
        line = self.case.line
        limit = self.capacity(line["flow"], self.settings["NetworkExpansion"], 0, line["cost"], 0)
        self.at_most(limit, (line["flow"] + 50) * ONE)
        east, west = self.hourly(), self.hourly()
        self.at_most(east + west, limit)
        lost = line["loss"] * (east + west)
        self.line_losses, self.served = self.annual(lost), 0 * ONE
        for zone, imports in (1, west - east), (2, east - west):
            demand, unserved = times(self.case.demand[zone], ONE), self.hourly()
            self.at_most(unserved, demand)
            self.equal(self.supply[zone] + imports - lost / 2 + unserved, demand)
            self.cost += VOLL * self.annual(unserved)
            self.served += self.annual(demand - unserved)

    def add_policies(self):
        case, settings, demand = self.case, self.settings, times(self.case.demand[1], ONE)
        consumed = self.served + settings["StorageLosses"] * self.store_losses
        if mode := settings["CO2Cap"]:
            basis = {1: 2000 * ONE, 2: consumed, 3: self.generated}[mode]
            self.at_most(self.emitted, case.rate * basis)
        if settings["EnergyShareRequirement"]:
            losses = settings.get("IncludeLossesInESR", 0) * (
                self.store_losses + self.line_losses / 2
            )
            self.at_most(case.share * (self.annual(demand) + losses), self.clean)
        if settings["CapacityReserveMargin"]:
            self.at_most((1 + case.margin) * demand, self.firm)
        if settings["MinCapReq"]:
            self.at_most(250 * ONE, self.tagged)


@pytest.mark.parametrize("old", [False, True], ids=["0.4", "0.3"])
@pytest.mark.parametrize("seed", range(15))
def test_a_random_case_has_the_optimum_of_genxs_equations(case, seed, old):
    random = RandomCase(seed, old)
    assert optimum(case(random.files())) == approx(Reference(random).minimum(), rel=1e-6)
