set:
  site: Template town (example data)
  rain_file: iuws/synthetic-rain.csv
  oxygen_limit: 4
  ammonia_limit: 0.068
  growth_mean_percent: 7.5
  growth_sd_percent: 3.8
  dry_weather_flow: 27500
  sewage_cod: 592
  sewage_ammonia: 27.7
  paved_area: 725.8
  primary_volume: 6785
  river_flow: 1.5
  river_width: 10
  river_slope: 0.0002
  temperature: 12
  ph: 7.8
  sewer_storage: 13200
  storm_tank: 6750
  aeration_volume: 10400
  settler_area: 1650
  throttle: 5
  inlet_limit: 3
  emptying_trigger: 24192
  emptying_rate: 12096
  return_sludge: 14400
  waste_sludge: 660
  kla: 160
  designs: 8
  search_size: 4
  generations: 1
offer:
  series_file: iuws/invented-series.csv
  effluent_limits:
    - {substance: ammonia, limit: 5, hours: 24}
    - {substance: bod, limit: 25, hours: 24, per_year: 18}
  river_limits:
    - {substance: oxygen, limit: 4, hours: 6, per_year: 4}
