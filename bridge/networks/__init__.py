"""Networks of hospitals and drones: which may be chosen, and what a day becomes under one."""
