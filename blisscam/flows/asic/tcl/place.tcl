# Places the cells, then the pins beside them, and buffers the nets that are long or heavily loaded.
source scripts/common.tcl
source scripts/fanout.tcl
resume floorplan scripts/placement.sdc
use_routing_layers
set density [expr {min($utilisation + 0.05, 0.99)}]
place_cells -density $density -skip_io -overflow 0.25

# Where few wires can cross a macro, the left edge is kept free of macros and takes all the pins.
set shadows {}
if {$macros_block_pins && [llength [macros]]} {
  set shadows {-exclude top:* -exclude bottom:* -exclude right:*}
}
place_pins -hor_layers [lindex $pin_layers 0] -ver_layers [lindex $pin_layers 1] {*}$shadows
place_cells -density $density
if {$tree_fanout} buffer_large_nets
estimate_parasitics -placement
repair_design -slew_margin 20 -cap_margin 20
detailed_placement
write_db stages/place.odb
