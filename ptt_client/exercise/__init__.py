"""Planning, running and reviewing exercises: bot scripts, the simulator, the monitor and the report."""
