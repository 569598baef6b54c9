set:
  site: Template zone (invented plan)
  forecast_file: balance/template-forecast.csv
  components_file: balance/invented-components.csv
  outage_file: outage/synthetic-log.csv
  outage_zone: Central
  record_start: "2007-04-01"
  record_end: "2018-03-31"
  flow_file: thames/kingston-daily-flow.csv
  flow_unit: m3/s
  climate_file: balance/invented-climate.csv
offer:
  step_lines: [sustainability, imports, exports]
  return_period: {2025: 200, 2040: 500}
  row_references: {demand: 11BL, water_available: 13BL, balance: 18BL, final_balance: 18FP}
  replicates_file: balance/template-replicates.csv
  response_file: balance/template-response.csv
  schemes_file: balance/invented-schemes.csv
  demand_scenarios_file: balance/invented-demand-scenarios.csv
