# Three robots that deploy and are dispatched by the two modules beside this file.
version: 1
field: {map: ../worlds/office.yaml}
robots: {count: 3, start: [1.5, 1.8]}
deploy: {algorithm: 'take_turns:TakeTurns'}
dispatch: {algorithm: 'nearest:nearest_robot'}
events:
  - {time: 70, x: 11, y: 1}
  - {time: 70, x: 1, y: 6.5}
duration: 120
