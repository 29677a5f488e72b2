"""Small cases of our own in each format, as text by file name."""

import json
from dataclasses import replace

from cebd import formats
from cebd.case.schema import TABLES
from cebd.options import CaseOptions
from tests.support import solve_inline

GENX = {
    "settings/genx_settings.yml": """
        UCommit: 2  # relaxed
        NetworkExpansion: 1
        CO2Cap: 2
        EnergyShareRequirement: 1
        CapacityReserveMargin: 1
        MinCapReq: 1
        MaxCapReq: 1
        ParameterScale: 1
    """,
    "system/Demand_data.csv": """
        Voll,Cost_of_Demand_Curtailment_per_MW,Max_Demand_Curtailment,Rep_Periods,\
Timesteps_per_Rep_Period,Sub_Weights,Time_Index,Demand_MW_z1,Demand_MW_z2
        2000,1,1,2,2,6570,1,1100.5,300
        ,0.25,0.04,,,2190,2,900,200
        ,,,,,,3,1400,350
        ,,,,,,4,800,250
    """,
    "system/Fuels_data.csv": """
        Time_Index,gas,wood,None
        0,0.05,0.09,0
        1,4.5,3,0
        2,4.5,3,0
        3,6,3,0
        4,6,3,0
    """,
    "system/Generators_variability.csv": """
        Time_Index,ev,dam,wind_far,wind,ccs,chp
        1,1,0.4,0.3,0.5,1,0.8
        2,0.5,0.4,0.6,0.75,1,0.8
        3,1,0.2,0,0.1,1,0.9
        4,0.5,0.2,0.2,0.25,1,0.9
    """,
    "system/Network.csv": """
        ,Network_zones,Network_Lines,Start_Zone,End_Zone,Line_Max_Flow_MW,Line_Loss_Percentage,\
Line_Max_Reinforcement_MW,Line_Reinforcement_Cost_per_MWyr,DerateCapRes_1,CapRes_Excl_1
        Nord,z1,1,2,1,100,0.02,400,12000,0.95,-1
        Süd,z2,,,,,,,,,
    """,
    "resources/Thermal.csv": """
        Resource,Zone,Model,New_Build,Can_Retire,Existing_Cap_MW,Max_Cap_MW,Inv_Cost_per_MWyr,\
Var_OM_Cost_per_MWh,Heat_Rate_MMBTU_per_MWh,Fuel,Start_Cost_per_MW,Start_Fuel_MMBTU_per_MW,\
Up_Time,Down_Time,Ramp_Up_Percentage,Ramp_Dn_Percentage,Min_Power,CO2_Capture_Fraction,\
CO2_Capture_Fraction_Startup,CCS_Disposal_Cost_per_Metric_Ton
        ccs,1,1,1,0,0,-1,90000,3.5,7,gas,90,2,2,1,0.6,0.7,0.4,0.9,0.5,20
        steam,2,2,0,1,200,0,0,5,11,gas,50,1,8,8,0.3,0.3,0.2,0,0,0
    """,
    "resources/Vre.csv": """
        Resource,Zone,Num_VRE_Bins,New_Build,Can_Retire,Max_Cap_MW,Inv_Cost_per_MWyr,Var_OM_Cost_per_MWh
        wind,2,2,1,0,500,100000,0.1
        wind_far,2,0,1,0,-1,120000,9
    """,
    "resources/Storage.csv": """
        Resource,Zone,Model,LDS,New_Build,Can_Retire,Inv_Cost_per_MWyr,Inv_Cost_per_MWhyr,\
Inv_Cost_Charge_per_MWyr,Eff_Up,Eff_Down,Min_Duration,Max_Duration
        battery,1,1,0,1,0,20000,22000,0,0.92,0.92,1,10
        air,2,2,0,1,0,30000,2000,15000,0.7,0.8,0,200
    """,
    "resources/Hydro.csv": """
        Resource,Zone,New_Build,Can_Retire,Existing_Cap_MW,Min_Power,Hydro_Energy_to_Power_Ratio
        dam,2,0,0,150,0.1,6
    """,
    "resources/Must_run.csv": """
        Resource,Zone,New_Build,Can_Retire,Existing_Cap_MW,Heat_Rate_MMBTU_per_MWh,Fuel,Biomass
        chp,1,0,0,40,12,wood,1
    """,
    "resources/Flex_demand.csv": """
        Resource,Zone,New_Build,Can_Retire,Existing_Cap_MW,Max_Flexible_Demand_Delay,Var_OM_Cost_per_MWh_In
        ev,1,0,0,60,1,2.5
    """,
    "resources/policy_assignments/Resource_energy_share_requirement.csv": """
        Resource,ESR_1
        wind,1
        chp,0.5
    """,
    "resources/policy_assignments/Resource_capacity_reserve_margin.csv": """
        Resource,Derating_Factor_1
        ccs,0.93
        battery,0.95
    """,
    "resources/policy_assignments/Resource_minimum_capacity_requirement.csv": """
        Resource,Min_Cap_1
        battery,1
    """,
    "resources/policy_assignments/Resource_maximum_capacity_requirement.csv": """
        Resource,Max_Cap_1
        ccs,1
    """,
    "policies/CO2_cap.csv": """
        ,Network_zones,CO_2_Cap_Zone_1,CO_2_Max_tons_MWh_1,CO_2_Max_Mtons_1
        Nord,z1,1,0.05,0.4
        Süd,z2,1,0.02,0.1
    """,
    "policies/CO2_cap_slack.csv": """
        CO2_Cap_Constraint,PriceCap
        CO_2_Cap_Zone_1,250.5
    """,
    "policies/Energy_share_requirement.csv": """
        ,Network_zones,ESR_1
        Nord,z1,0.25
        Süd,z2,0
    """,
    "policies/Capacity_reserve_margin.csv": """
        ,Network_zones,CapRes_1
        Nord,z1,0.15
        Süd,z2,0
    """,
    "policies/Minimum_capacity_requirement.csv": """
        MinCapReqConstraint,ConstraintDescription,Min_MW
        1,batteries,100
    """,
    "policies/Maximum_capacity_requirement.csv": """
        MaxCapReqConstraint,ConstraintDescription,Max_MW,PriceCap
        1,gas,900.5,9999
    """,
}

# Early v0.3: names repeat from zone to zone, and variability goes by position.
GENX_OLD = {
    "Settings/genx_settings.yml": "MinCapReq: 1\nEnergyShareRequirement: 1\nReserves: 0",
    "Load_data.csv": """
        Voll,Cost_of_Demand_Curtailment_per_MW,Max_Demand_Curtailment,Rep_Periods,\
Timesteps_per_Rep_Period,Sub_Weights,Time_Index,Load_MW_z1,Load_MW_z2
        1000,1,1,1,2,20,1,100,10
        ,,,,,,2,100,10
    """,
    "Fuels_data.csv": "Time_Index,gas,None\n0,0.05,0\n1,2,0\n2,2,0",
    "Generators_variability.csv": "Time_Index,gas_z1,gas_z2,pv_z1,old\n1,1,1,1,1\n2,1,1,0,1",
    "Network.csv": "Network_Lines,z1,z2,Line_Max_Flow_MW,Line_Loss_Percentage\n1,1,-1,4,0",
    "Generators_data.csv": """
        Resource,Zone,THERM,VRE,New_Build,Existing_Cap_MW,Max_Cap_MW,Inv_Cost_per_MWyr,\
Fixed_OM_Cost_per_MWyr,Heat_Rate_MMBTU_per_MWh,Fuel,Start_Cost_per_MW,MinCapTag_1,ESR_1
        gas,1,1,0,-1,200,0,0,1,5,gas,90,0,0
        gas,2,1,0,0,50,0,0,2,10,gas,90,0,0
        pv,1,0,1,1,0,-1,300,0,9,None,0,1,1
        old,1,0,0,-1,7,0,0,1,0,None,0,0,1
    """,
    "Minimum_capacity_requirement.csv": "MinCapReqConstraint,Min_MW\n1,30",
    "Energy_share_requirement.csv": ",Network_zones,ESR_1\nA,z1,0.1\nB,z2,0",
}


def series(header):
    return {"timeseries": {"path": "system/series.csv", "header": header}}


def group(kind, *instances, **shared):
    return {"type": kind, "global_data": shared, "instance_data": list(instances)}


def flags(*names):
    return {f"{name}Constraint": True for name in names}


MACRO = {
    "system_data.json": {
        "case": [{key: {"path": f"system/{key}.json"} for key in ("time_data", "nodes")}],
        "settings": {"path": "settings/case_settings.json"},
    },
    "settings/case_settings.json": {"SolutionAlgorithm": "Benders"},
    "system/time_data.json": {
        "HoursPerTimeStep": {"Electricity": 1},
        "HoursPerSubperiod": {"Electricity": 2},
        "NumberOfSubperiods": 2,
        "SubPeriodMap": {"path": "system/Period_map.csv"},
        "TotalHoursModeled": 16,
    },
    "system/Period_map.csv": "Period_Index,Rep_Period,Rep_Period_Index\n1,3,2\n2,2,1\n3,3,2\n4,3,2",
    "system/series.csv": """
        Time_Index,demand,sun,gas,water
        1,1100.5,0.5,20,0.4
        2,900,0,20,0.4
        3,1400,0.75,30,0.2
        4,800,0,30,0.2
    """,
    "system/nodes.json": {
        "nodes": [
            group(
                "Electricity",
                {"id": "elec_N", "location": "N", "demand": series("demand")},
                {"id": "elec_S", "location": "S", "demand": [50]},
                max_nsd=[1, 0.04],
                price_nsd=[5000, 400],
                constraints=flags("Balance", "MaxNonServedDemandPerSegment"),
            ),
            group("Electricity", {"id": "river", "constraints": {"BalanceConstraint": False}}),
            group(
                "NaturalGas",
                {"id": "gas_N", "location": "N", "price": series("gas")},
                {"id": "gas_S", "supply": {"seg1": {"price": [25], "max": [float("inf")]}}},
            ),
            group(
                "CO2",
                {"id": "air", "rhs_policy": {"CO2CapConstraint": 900}},
                constraints=flags("CO2Cap"),
                price_unmet_policy={"CO2CapConstraint": 150},
            ),
            group("CO2Captured", {"id": "ground"}),
        ]
    },
    "assets/nested.json": {
        "ccs": group(
            "ThermalPowerCCS",
            {
                "id": "ccs",
                "transforms": {"fuel_consumption": 2, "emission_rate": 0.02, "capture_rate": 0.18},
                "edges": {
                    "elec_edge": {"end_vertex": "elec_S", "investment_cost": 90, "min_up_time": 2},
                    "fuel_edge": {"start_vertex": "gas_S"},
                },
            },
            edges={
                "elec_edge": {
                    "uc": True,
                    "min_flow_fraction": 0.4,
                    "startup_fuel_consumption": 0.5,
                    "max_capacity": -1,
                    "constraints": flags("MinFlow"),
                },
                "co2_edge": {"end_vertex": "air"},
                "co2_captured_edge": {"end_vertex": "ground", "variable_om_cost": 20},
            },
        ),
        "dams": [
            group(
                "HydroRes",
                {
                    "id": "dam",
                    "location": "S",
                    "hydro_source": "river",
                    "discharge_existing_capacity": 100,
                    "discharge_can_expand": False,
                    "inflow_availability": series("water"),
                    "storage_min_outflow_fraction": 0.1,
                    "storage_constraints": flags("MinStorageOutflow"),
                },
            )
        ],
    },
    "assets/flat.json": {
        "battery": group(
            "Battery",
            {
                "id": "battery",
                "location": "N",
                "storage_investment_cost": 10,
                "storage_max_duration": 4,
                "storage_constraints": flags("StorageMaxDuration"),
                "discharge_investment_cost": 20,
                "discharge_efficiency": 0.9,
                "charge_efficiency": 0.8,
            },
        ),
        "line": group(
            "TransmissionLink",
            {
                "id": "link",
                "commodity": "Electricity",
                "transmission_origin": "S",
                "transmission_dest": "elec_N",
                "loss_fraction": 0.02,
                "annualized_investment_cost": 12,
                "max_new_capacity": 400,
                "transmission_constraints": flags("MaxNewCapacity"),
            },
        ),
    },
    "assets/plants.csv": """
        Type,id,location,investment_cost,capital_recovery_period,wacc,availability--timeseries--path,\
availability--timeseries--header,fuel_commodity,fuel_consumption,emission_rate,co2_sink,\
integer_decisions,capacity_size,elec_constraints--MaxCapacityConstraint,max_capacity
        VRE,pv,N,210,2,0.1,system/series.csv,sun,,,,,TRUE,100,TRUE,1500.5
        ThermalPower,turbine,N,50,,,,,NaturalGas,3,0.2,air,,,,
    """,
}


def write(folder, files, *edits):
    """Each edit is a file name with its new content, or with some text and its replacement."""
    texts = {name: text_of(content) for name, content in files.items()}
    for name, *change in edits:
        if len(change) == 2:
            assert change[0] in texts[name]
            texts[name] = texts[name].replace(*change)
        else:
            texts[name] = text_of(change[0])
    for name, text in texts.items():
        if text is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, encoding="utf-8")
    return folder


def text_of(content):
    if isinstance(content, str):
        return "".join(line.strip() + "\n" for line in content.strip().splitlines())
    return None if content is None else json.dumps(content)


def options(**settings):
    return CaseOptions(overrides={key: str(value) for key, value in settings.items()})


def optimum(folder, flags=None, method="monolithic", tol=1e-7):
    outcome, _ = solve_inline(formats.load(folder, flags), method=method, tol=tol)
    assert outcome.finished.status == "optimal", outcome.error
    return outcome.finished.upper_bound


def by_name(case):
    return {
        row.name: row for table in TABLES for row in getattr(case, table) if hasattr(row, "name")
    }


def has(row, **values):
    return row == replace(row, **values)
