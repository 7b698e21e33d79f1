# yaml-language-server: $schema=scenario.schema.json
# Three kinds of robot. Only the Burger fits through the store's door, and only the rover carries
# a thermal camera.
field:
  size: [9, 5]
  obstacles:
    - [[6, 0], [6.1, 0], [6.1, 2.25], [6, 2.25]]
    - [[6, 2.75], [6.1, 2.75], [6.1, 5], [6, 5]]
models:
  rover:
    radius: 0.28
    max_speed: 0.5
    max_turn_rate: 1.5
    capacity: 300000
    joules_per_metre: 20
    idle_watts: 12
    topics: {cmd_vel: base/cmd_vel, odom: base/odom}
    carries: [thermal]
robots:
  poses: [[1, 1], [5, 2.5], [1, 4]]
  except:
    - {name: robot2, model: waffle}
    - {name: robot3, model: rover}
docks:
  - {at: [0.5, 2.5], models: [burger, waffle]}
  - {at: [3, 4.5], models: [rover]}
events:
  - {id: store, time: 2, x: 7, y: 2.5}
  - {id: boiler, time: 5, x: 5, y: 0.8, needs: [thermal]}
  - {id: hall, time: 40, x: 1, y: 2}
duration: 90
