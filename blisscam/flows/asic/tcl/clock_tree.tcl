# Builds the clock trees, and writes what they add to the constraints.
source scripts/common.tcl
resume place scripts/placement.sdc
use_routing_layers
estimate_parasitics -placement

set sdc [open stages/clock_tree.sdc w]
puts $sdc "\n# The clock trees are built."
proc add_constraint {line} {puts $::sdc $line; eval $line}

if {[llength [get_clocks -quiet clk]]} {
  clock_tree_synthesis -buf_list $clock_buffer -root_buf $clock_buffer -sink_clustering_enable \
    -sink_clustering_size 20 -repair_clock_nets -dont_use_dummy_load -apply_ndr none
  detailed_placement
  add_constraint {set_propagated_clock [delete_from_list [all_clocks] [get_clocks io_clk]]}
  estimate_parasitics -placement

  # The registers beyond the ports have a clock tree too. Give it the median latency of ours.
  set latencies [lmap path [find_timing_paths -corner [lindex $liberty 0] -group_path_count 1000000] {
    if {![$path is_check]} continue
    expr {[$path target_clk_delay] * 1e9}
  }]
  set median [lindex [lsort -real $latencies] [expr {[llength $latencies] / 2}]]
  add_constraint [format {set_clock_latency %.3f [get_clocks io_clk]} $median]
}
close $sdc
write_db stages/clock_tree.odb
