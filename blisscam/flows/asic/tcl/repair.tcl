# Repairs setup and hold, with wires estimated from the placement.
source scripts/common.tcl
source scripts/timing.tcl
resume clock_tree scripts/constraints.sdc stages/clock_tree.sdc
use_routing_layers
estimate_parasitics -placement
repair_setup
repair_hold
detailed_placement
write_db stages/repair.odb
