set:
  site: Template system (made-up rates)
  model: A
  lambda0: 0.002
  lambda1: 0.001
  mu1: 1.0
  mu2: 0.5
  loss_partial: 0.2
  loss_complete: 1.0
offer:
  states_file: markov/states.csv
  transitions_file: markov/transitions.csv
  assets_file: markov/assets.csv
  required_capacity: 30
  log_file: markov/state-log.csv
  events_file: markov/events.csv
