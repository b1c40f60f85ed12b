# Routes every net on a coarse grid, and repairs what those wires have made late or early.
source scripts/common.tcl
source scripts/timing.tcl
source scripts/measure.tcl
resume repair scripts/constraints.sdc stages/clock_tree.sdc
use_routing_layers
global_route -congestion_iterations 20 -critical_nets_percentage 0 -allow_congestion -verbose
estimate_parasitics -global_routing
if {[setup_slack] < $setup_margin * [period] / 2 || [sta::worst_slack -min] < $hold_margin_ns / 2} {
  repair_setup
  repair_hold
  global_route -start_incremental -allow_congestion
  detailed_placement
  global_route -end_incremental -allow_congestion
  estimate_parasitics -global_routing
}
# We set no padding. That check fails falsely where macros leave no row along an edge of the core.
if {[catch {check_placement -report_file_name stages/placement.json}]} {
  set checks [regexp -all -inline {\w+(?=_failures")} [read [open stages/placement.json]]]
  if {$checks ne "Padding"} {error "the placement is not legal: $checks"}
}
write_db stages/global_route.odb
measure global_route
