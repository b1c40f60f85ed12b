# Each cell's power under the activity of each SAIF file in activity/, at the typical corner.
source scripts/common.tcl
set corner [expr {[dict exists $liberty typical] ? "typical" : [lindex $liberty 0]}]
set liberty [dict create $corner [dict get $liberty $corner]]
resume global_route scripts/constraints.sdc stages/clock_tree.sdc
use_routing_layers
estimate_parasitics -global_routing
set corner [sta::cmd_corner]

foreach saif [lsort [glob activity/*.saif]] {
  puts "activity $saif"
  read_saif -scope top $saif
  set out [open [file rootname $saif].tsv w]
  foreach cell [get_cells *] {
    puts $out [join [list [get_full_name $cell] {*}[lrange [sta::instance_power $cell $corner] 0 2]] \t]
  }
  close $out
}

# No cell drives an input, so none is charged for its load.
set out [open activity/inputs.tsv w]
foreach port [all_inputs] {
  foreach net [get_nets -quiet [get_full_name $port]] {
    puts $out "[get_full_name $port]\t[$net capacitance $corner max]"
  }
}
close $out
