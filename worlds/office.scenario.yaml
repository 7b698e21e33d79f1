# Four robots start in one room, and fill the others through their doorways.
version: 1
field: {map: office.yaml}
robots: {model: burger, count: 4, start: [1.5, 1.8]}
events: {rate: 0.03}
duration: 300
seed: 1
