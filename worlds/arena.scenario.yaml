# Four robots spread out over the arena. Two events draw them across each other's ground.
version: 1
field: {map: arena.yaml}
robots:
  model: burger
  poses: [[3.4, 2.6, 0], [4.0, 2.6, 3.1], [3.4, 3.2, -1.5], [4.0, 3.2, 1.5]]
events:
  - {time: 25, x: 0.6, y: 0.6}
  - {time: 25, x: 7.2, y: 5.2}
  - {time: 35, x: 2.75, y: 3.4, stay: 3}
  - {time: 35, x: 3.4, y: 3.4, stay: 3}
  - {time: 45, x: 5.25, y: 1.3}
duration: 100
seed: 1
