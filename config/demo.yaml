# Five robots spread out from one room and visit events. One is killed on its way to an event.
version: 1
field: {map: ../worlds/office.yaml}
robots:
  model: burger
  count: 5
  start: [1.5, 1.8]
events: {file: demo_events.csv}
faults: [{at: 104, kill: robot5}]
duration: 240
seed: 1
