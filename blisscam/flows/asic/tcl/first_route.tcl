# Draws every wire and via once, which leaves violations. The router would now draw them all twice
# more. Started again on this checkpoint, it draws only those that have a violation.
source scripts/common.tcl
read_db stages/global_route.odb
use_routing_layers
detailed_route -droute_end_iter 0 -verbose 1
write_db stages/first_route.odb
