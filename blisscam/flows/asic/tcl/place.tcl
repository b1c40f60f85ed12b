# Places the cells, then the pins beside them, and buffers the nets that are long or heavily loaded.
source scripts/common.tcl
source scripts/fanout.tcl
resume floorplan scripts/placement.sdc
use_routing_layers
set density [expr {min($utilisation + 0.05, 0.99)}]
place_cells -density $density -skip_io -overflow 0.25

# Where few wires can cross a macro vertically, the edge above or below it gets no pins.
set shadows {}
set core [[ord::get_db_block] getCoreArea]
foreach macro [expr {$macros_block_pins ? [macros] : {}}] {
  set box [$macro getBBox]
  set span [lmap x [list [$box xMin] [$box xMax]] {format %.0f [ord::dbu_to_microns $x]}]
  foreach edge {bottom top} gap [list [expr {[$box yMin] - [$core yMin]}] [expr {[$core yMax] - [$box yMax]}]] {
    if {[ord::dbu_to_microns $gap] < $channel_um} {lappend shadows -exclude $edge:[join $span -]}
  }
}
place_pins -hor_layers [lindex $pin_layers 0] -ver_layers [lindex $pin_layers 1] {*}$shadows
place_cells -density $density
if {$tree_fanout} buffer_large_nets
estimate_parasitics -placement
repair_design -slew_margin 20 -cap_margin 20
detailed_placement
write_db stages/place.odb
