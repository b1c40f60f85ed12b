# Times the design with its routed wires.
source scripts/common.tcl
source scripts/measure.tcl
source scripts/routing.tcl
extract detailed_route extraction
