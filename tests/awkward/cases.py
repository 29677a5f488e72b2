"""Seeded expansion cases with tight caps, at any size from kilowatts to terawatts."""

import tempfile
from pathlib import Path

import numpy as np

import cebd
from tests.awkward.models import Draw

HOURS = 48


def expansion(seed, size, lost_load):
    """A case whose amounts, and so whose optimum, are in proportion to `size`."""
    draw = Draw(seed)
    unit = draw.one_of(0, 0, 150) * size
    tables = {
        "zones": f"name,demand,unserved_usd_per_mwh\na,la,{lost_load}\nb,lb,{lost_load}",
        "fuels": f"name,usd_per_mmbtu,co2_t_per_mmbtu\ngas,{draw.between(2, 9)},0.053",
        "lines": "name,from_zone,to_zone,existing_mw,max_new_mw,investment_usd_per_mw_yr\n"
        f"ab,a,b,{100 * size},inf,{draw.between(1e4, 5e4)}",
        "renewables": "name,zone,technology,availability,max_new_mw,investment_usd_per_mw_yr\n"
        f"pv,a,solar,sun,inf,{draw.between(4e4, 9e4)}\n"
        f"mill,b,wind,wind,{draw.one_of(np.inf, 3000) * size},{draw.between(9e4, 2e5)}",
        "storage": "name,zone,technology,max_new_mw,investment_usd_per_mw_yr,"
        f"investment_usd_per_mwh_yr\nbat,a,battery,inf,3e4,{draw.between(1e4, 4e4)}",
        "thermal": "name,zone,technology,max_new_mw,unit_mw,investment_usd_per_mw_yr,fuel,"
        "heat_rate_mmbtu_per_mwh,min_output_share,min_up_h,start_usd_per_mw\n"
        f"cc,a,cc,inf,{unit},9e4,gas,6.5,{draw.one_of('0.4,2,80', '0,0,0')}\n"
        "ct,b,ct,inf,0,7e4,gas,10,0,0,0",
    }
    random = draw.random
    series = {
        "la": size * 1000 * random.uniform(0.6, 1.4, HOURS),
        "lb": size * 500 * random.uniform(0.6, 1.4, HOURS),
        "sun": np.sin(np.arange(HOURS) / 4 * np.pi).clip(0).round(6)
        * random.uniform(0.3, 1, HOURS),
        "wind": random.random(HOURS),
    }
    cap = draw.one_of(0, 0, 0.002, 0.01, 0.04, draw.between(0, 0.1))
    options = cebd.CaseOptions(hours=draw.one_of(4, 8), policy="cap", co2_cap=cap)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text('format = 1\nseries = ["s.csv"]\n')
        for name, text in tables.items():
            Path(folder, f"{name}.csv").write_text(text + "\n")
        table = np.column_stack(list(series.values()))
        np.savetxt(Path(folder, "s.csv"), table, "%.17g", ",", header=",".join(series), comments="")
        return cebd.load(folder, options)
