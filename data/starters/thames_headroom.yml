set:
  site: Template zone (example data)
  flow_file: thames/kingston-daily-flow.csv
  flow_unit: m3/s
  first_year: 1933
  capacity: 60000
  emergency_storage: 9000
  demand: 660
  groundwater: 40
  pump_capacity: 1500
  network_capacity: 700
  hands_off_flow: 400
  hands_off_bands: [{below: 0.5, flow: 200}]
  restrictions:
    - {name: Appeals, below: 0.65, saving: 0.03, once_in: 5}
    - {name: Hosepipe ban, below: 0.5, saving: 0.08, once_in: 20}
  fit_method: likelihood
offer:
  operation_file: thames/template-operation.csv
  index_file: thames/template-index.csv
