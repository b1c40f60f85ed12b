# Repairs of timing, which are made after the clock tree and again after global routing.

proc setup_slack {} {sta::worst_slack -max}

# Paths that need half as long again as they have are beyond repair, and trying takes hours.
proc repair_setup {} {
  if {[setup_slack] > -0.5 * [period]} {
    repair_timing -setup -setup_margin [expr {$::setup_margin * [period]}] -repair_tns 100 -skip_last_gasp -verbose
  }
}

proc repair_hold {} {
  if {[llength $::hold_cells]} {unset_dont_use $::hold_cells}
  repair_timing -hold -hold_margin $::hold_margin_ns -max_buffer_percent 100 -verbose
  if {[llength $::hold_cells]} {set_dont_use $::hold_cells}
}
