set:
  site: Template town (example data)
  rain_file: iuws/synthetic-rain.csv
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
