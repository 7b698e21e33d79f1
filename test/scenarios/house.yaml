# Five robots start huddled at the west end of the house. One is killed on its way to an event.
version: 1
field: {map: ../../../shared/maps/aws_small_house/map.yaml}
robots:
  model: burger
  poses: [[-8.2, -0.6, 0], [-8.2, 0.0, 0], [-7.6, -0.6, 0], [-7.6, 0.0, 0], [-7.0, -0.3, 0]]
deploy: {algorithm: deed}
dispatch: {algorithm: centralsd}
events:
  - {time: 100, x: -8.3, y: -3.0}
  - {time: 110, x: 1.0, y: 4.8}
  - {id: contested, time: 140, x: 8.5, y: 2.4}
  - {time: 160, x: -4.2, y: 1.8}
  - {time: 190, x: 3.0, y: -4.2}
faults: [{at: 145, kill: robot5}]
duration: 340
seed: 1
