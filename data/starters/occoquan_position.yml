set:
  site: Template reservoir (example data)
  inflow_file: occoquan/inflow-template.csv
  capacity: 9800
  area_at_capacity: 1805
  other_withdrawal: 0
  stages:
    - {name: Drought watch, trigger: 4500, saving: 0.05}
    - {name: Drought warning, trigger: 3000, lift: 4000, saving: 0.1}
    - {name: Drought emergency, trigger: 1500, lift: 2500, saving: 0.25}
  apply_stages: true
  seasonal_factors: [1]
  start_month: 8
  initial_storage: 6500
  horizon_months: 8
  production: [45, 55, 65]
  recent_inflow: 900
offer:
  forecast_file: occoquan/invented-forecast.csv
