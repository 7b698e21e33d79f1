# Three Waffles leave the loading bay to watch the aisles.
version: 1
field: {map: warehouse.yaml}
robots: {model: waffle, count: 3, start: [1.5, 4.5]}
events: {rate: 0.02}
duration: 400
seed: 1
