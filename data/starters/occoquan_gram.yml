set:
  site: Template reservoir (example data)
  inflow_file: occoquan/invented-gauges.csv
  capacity: 9800
  area_at_capacity: 1805
  evaporation: [1.3, 1.1, 1.5, 2.4, 3.3, 4.1, 4.6, 5.0, 4.5, 3.7, 2.7, 1.8]
  treatment_loss: 0.05
  other_withdrawal: [2, 2, 2, 4, 4, 4, 4, 4, 4, 2, 2, 2]
  planned_use: 45
  seasonal_factors: [0.9, 0.9, 0.9, 1.0, 1.05, 1.15, 1.15, 1.1, 1.05, 0.95, 0.95, 0.9]
  base_purchase: 0
  stages:
    - {name: Drought watch, trigger: [4500, 5000, 6000, 7000, 7000, 7000, 6500, 6000, 5000, 4500, 4500, 4500], saving: 0.05}
    - {name: Drought warning, trigger: 3000, lift: 4000, saving: 0.1, other_withdrawal: 2}
    - {name: Drought emergency, trigger: 1500, lift: 2500, saving: 0.25, purchase: 10, release: 500, other_withdrawal: 1}
offer:
  gauges:
    - {gauge: Old weir, factor: 1.05, last: 1956-03}
    - {gauge: [Main river, Side stream], factor: 1.25, first: 1956-04}
  level_table: [[55, 0], [88, 1100], [99, 2450], [110, 5400], [120, 9800]]
