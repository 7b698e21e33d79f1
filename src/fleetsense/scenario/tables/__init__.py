"""The parts of the table reader; `fleetsense.scenario.table` is its front."""
