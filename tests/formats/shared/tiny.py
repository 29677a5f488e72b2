"""Cases of a few hours, small enough to solve on paper, as files by name."""

from cebd import formats
from tests.formats.shared.support import flags, group


def table(*rows):
    """A CSV table with every key of these rows. A missing cell is empty."""
    headers = list(dict.fromkeys(key for row in rows for key in row))
    lines = [headers, *([row.get(key, "") for key in headers] for row in rows)]
    return "\n".join(",".join(map(str, line)) for line in lines)


def columns(**values):
    length = max(map(len, values.values()))
    return table(*({k: v[i] for k, v in values.items() if i < len(v)} for i in range(length)))


def resource(name, mw=0, usd=0, **more):
    """So many MW that stay, at so many USD/MWh."""
    fixed = {"Resource": name, "Zone": 1, "New_Build": 0, "Can_Retire": 0, "Existing_Cap_MW": mw}
    row = fixed | {"Var_OM_Cost_per_MWh": usd} | more
    return {key: value for key, value in row.items() if value is not None}


def candidate(name, usd_per_mw, usd=0, **more):
    return resource(name, 0, usd, New_Build=1, Inv_Cost_per_MWyr=usd_per_mw, **more)


def genx(resources, *demands, available=None, settings=None, periods=None, old=False):
    """`resources` are rows by their file's name. `periods` are a length and the weights."""
    demands = demands or ([10, 10],)
    index = list(range(1, len(demands[0]) + 1))
    length, weights = periods or (len(index), [len(index)])
    system, word = ("", "Load") if old else ("system/", "Demand")
    files = {
        "settings/genx_settings.yml": "\n".join(f"{k}: {v}" for k, v in (settings or {}).items()),
        f"{system}{word}_data.csv": columns(
            Voll=[1000],
            Cost_of_Demand_Curtailment_per_MW=[1],
            Max_Demand_Curtailment=[1],
            Rep_Periods=[len(weights)],
            Timesteps_per_Rep_Period=[length],
            Sub_Weights=weights,
            Time_Index=index,
            **{f"{word}_MW_z{zone}": demand for zone, demand in enumerate(demands, 1)},
        ),
        f"{system}Fuels_data.csv": columns(Time_Index=[0, *index], **{"None": [0, *index]}),
        f"{system}Generators_variability.csv": columns(Time_Index=index, **available or {}),
    }
    if not old:
        return files | {f"resources/{file}.csv": table(*rows) for file, rows in resources.items()}
    rows = [_old_row(file, row) for file, rows in resources.items() for row in rows]
    return files | {"Generators_data.csv": table(*rows)}


def _old_row(file, row):
    """The type is a flag, and New_Build also says what may retire."""
    flag = {"Thermal": "THERM", "Storage": "STOR", "Flex_demand": "FLEX"}.get(file, file.upper())
    build = 1 if row["New_Build"] else row["Can_Retire"] - 1
    rest = {key: value for key, value in row.items() if key not in ("Model", "Can_Retire")}
    return rest | {flag: row.get("Model", 1), "New_Build": build}


def asset(kind, name, **data):
    return group(kind, {"id": name, "location": "here"} | data)


def standing(mw, prefix=""):
    sizes = {"existing_capacity": mw, "can_expand": False, "can_retire": False}
    return {prefix + key: value for key, value in sizes.items()}


def turbine(mw=100, **data):
    return asset("ThermalPower", "turbine", fuel_commodity="NaturalGas", **standing(mw) | data)


def macro(*assets, demand=(10, 10), gas=None, grid=None, shared=None, case=None):
    """One node with this demand, unserved at 1000 USD/MWh, and gas at 100."""
    grid = {"id": "grid", "location": "here", "demand": list(demand)} | (grid or {})
    gas = {"id": "gas", "location": "here"} | (gas or {"supply": {"all": {"price": [100]}}})
    limits = flags("Balance", "MaxNonServedDemand", "MaxNonServedDemandPerSegment")
    return {
        "system_data.json": {"assets": {"path": "assets"}},
        "settings/case_settings.json": case or {},
        "system/time_data.json": {
            "HoursPerSubperiod": {"Electricity": len(demand)},
            "NumberOfSubperiods": 1,
            "TotalHoursModeled": len(demand),
        },
        "system/nodes.json": [
            group(
                "Electricity",
                {"max_nsd": [1], "price_nsd": [1000], "constraints": limits} | grid,
                **shared or {},
            ),
            group("NaturalGas", gas),
        ],
        "assets/assets.json": list(assets),
    }


def notes(folder, flags=None):
    return " ".join(formats.summarise(folder, flags).notices)
