"""The checks of `fleetsense doctor`. `ros.doctor` listens to the fleet, and these judge."""
