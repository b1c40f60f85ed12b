# Times the design again, after resizing.
source scripts/common.tcl
source scripts/measure.tcl
source scripts/routing.tcl
extract reroute reextraction
