# Mends the violations of the first route, and fills the gaps in the rows.
source scripts/common.tcl
read_db stages/first_route.odb
use_routing_layers
detailed_route -no_pin_access -output_drc stages/violations.txt -droute_end_iter 40 -verbose 1
if {[llength $fillers]} {filler_placement $fillers}
global_connect
write_db stages/detailed_route.odb
write_def stages/detailed_route.def
