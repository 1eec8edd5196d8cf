"""How long to record. `planner` asks the theory (`analytic`) and else simulates (`search`)."""
