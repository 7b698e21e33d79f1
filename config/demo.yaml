# Four robots map the gas in an office. A leak begins, is noticed and visited, and a robot dies.
version: 1
field: {map: ../worlds/office.yaml}
robots:
  model: burger
  count: 4
  start: [1.5, 1.8]
deploy: {algorithm: survey}
measurements:
  gas:
    unit: ppm
    alert: {above: 2.5, stay: 10}
    simulate:
      background: 0.2
      reach: 2
      sources: [{x: 9.6, y: 5.3, peak: 4.6, start: 15}]
events: {file: demo_events.csv}
faults: [{at: 135, kill: robot2}]
duration: 200
seed: 1
