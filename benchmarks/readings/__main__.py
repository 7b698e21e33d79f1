from harness import main

from readings.delivery import million, partition
from readings.leaks import alerts

main("readings", [partition, alerts, million])
