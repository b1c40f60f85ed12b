# Draws the wires that resizing took up.
source scripts/common.tcl
source scripts/routing.tcl
read_db stages/resize.odb
finish_routing reroute
