# Static sensors detect events and elect a head in each of four cells. One head is killed.
version: 1
field: {size: [8, 8]}
robots:
  poses: [[3, 3], [5, 5], [3, 5]]
sensors:
  positions: [[2, 2], [6, 2], [2, 6], [6, 6], [7, 5]]
  range: 3.5
radio: {range: 9, loss: 0.05}
deploy: {algorithm: none}
dispatch: {algorithm: gridsd, alpha: 4}
events:
  - {time: 10, x: 4.2, y: 1.0}
  - {time: 10, x: 7.3, y: 7.3, stay: 10}
  - {time: 12, x: 1.0, y: 4.4, priority: 1, deadline: 40}
  - {time: 40, x: 5.0, y: 7.0}
faults: [{at: 15, kill: sensor4}]
duration: 80
seed: 1
