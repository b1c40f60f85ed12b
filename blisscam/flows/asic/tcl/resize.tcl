# Real wires are slower than estimated ones, since they couple. This strengthens the gates that they
# have made late, and takes up the wires of every cell that changes or moves.
source scripts/common.tcl
resume detailed_route scripts/constraints.sdc stages/clock_tree.sdc
foreach corner [dict keys $liberty] {read_spef -corner $corner stages/extraction.spef}
remove_fillers
proc outline {cell} {list [$cell getMaster] [$cell getLocation] [$cell getOrient]}
foreach cell [[ord::get_db_block] getInsts] {dict set before $cell [outline $cell]}

# `repair_timing` crashes on extracted wires. Each round doubles the drive of the late, slow gates.
for {set round 0} {$round < 5 && [sta::worst_slack -max] < 0.04 * [period]} {incr round} {
  set stronger {}
  set slow [expr {0.03 * [period] / ($round + 1)}]
  foreach pin [get_pins -filter "direction == output" *] {
    set slack [get_property $pin slack_max]
    if {![string is double -strict $slack] || $slack > 0.06 * [period]} continue
    if {max([get_property $pin slew_max_rise], [get_property $pin slew_max_fall]) < $slow} continue
    set cell [sta::sta_to_db_inst [$pin instance]]
    if {![regexp {^(.*[_xX])(\d+)$} [[$cell getMaster] getName] -> family drive]} continue
    set master [[ord::get_db] findMaster $family[expr {2 * $drive}]]
    if {$master ne "NULL"} {dict set stronger $cell $master}
  }
  dict for {cell master} $stronger {$cell swapMaster $master}
  puts "Resized [dict size $stronger] cells, and the slack is [sta::worst_slack -max]."
}
detailed_placement
dict for {cell was} $before {
  if {[outline $cell] eq $was} continue
  foreach pin [$cell getITerms] {
    if {[set net [$pin getNet]] eq "NULL" || [$net isSpecial] || [$net getWire] eq "NULL"} continue
    odb::dbWire_destroy [$net getWire]
  }
}
use_routing_layers
global_route -congestion_iterations 5 -critical_nets_percentage 0 -allow_congestion -verbose
write_db stages/resize.odb
