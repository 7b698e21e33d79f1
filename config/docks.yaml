# A day's work in the office: four robots share two docks, and use 30% more a metre than they think.
version: 1
field: {map: ../worlds/office.yaml}
robots:
  count: 4
  start: [1.5, 1.8]
  true_joules_per_metre: 10.75
docks: [[0.6, 0.6], [0.6, 6.4]]
deploy: {algorithm: none}
events: {rate: 0.01}
duration: 86400
seed: 1
