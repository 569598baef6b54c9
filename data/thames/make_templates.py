"""Write template-operation.csv and template-index.csv from the starter's invented zone and the flows at Kingston."""

from dataclasses import fields
from pathlib import Path

import pandas as pd
import yaml

from waterrisk.inputs.supply import read_flow_years
from waterrisk.methods import drought, supply

here = Path(__file__).parent
starter = yaml.safe_load((here.parent / "starters" / "thames_headroom.yml").read_text(encoding="utf-8"))["set"]
zone = supply.Zone(**{field.name: starter[field.name] for field in fields(supply.Zone) if field.name in starter})
flows = read_flow_years(str(here / "kingston-daily-flow.csv"), "m3/s").flows

daily = supply.simulate_daily(zone, flows).loc["1933-04-01":"1963-03-31", ["storage", "supplied", "shortfall", "level"]]
units = {"storage": "storage (Ml)", "supplied": "supplied (Ml/d)", "shortfall": "shortfall (Ml/d)"}
daily.round().astype(int).rename(columns=units).to_csv(here / "template-operation.csv", index_label="date")
index = pd.DataFrame({"year": flows.years, "index": drought.drought_index(flows, 150).round(2)})
index.to_csv(here / "template-index.csv", index=False)
