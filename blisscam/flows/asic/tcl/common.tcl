# What every stage needs. Run a stage from the output folder: openroad -exit scripts/place.tcl
# Times are in ns, capacitances in pF, resistances in kΩ and distances in µm.
encoding system utf-8
source scripts/settings.tcl
set_thread_count max

proc read_corners {} {
  define_corners {*}[dict keys $::liberty]
  dict for {corner files} $::liberty {
    foreach file $files {read_liberty -corner $corner $file}
  }
  set_cmd_units -time ns -capacitance pF -resistance kOhm -distance um
}

# Carries on from a finished stage, under the SDC files that follow.
proc resume {stage args} {
  read_corners
  read_db stages/$stage.odb
  foreach sdc $args {source $sdc}
  set_max_transition $::max_transition_ns [current_design]
  if {[llength $::dont_use]} {set_dont_use $::dont_use}
  uplevel #0 $::wires
  foreach port {tie_low tie_high} value {0 1} {
    if {[[ord::get_db_block] findBTerm $port] ne "NULL"} {set_case_analysis $value $port}
  }
}

proc macros {} {
  lmap cell [[ord::get_db_block] getInsts] {
    if {![$cell isBlock]} continue
    set cell
  }
}

proc period {} {get_property [lindex [get_clocks io_clk] 0] period}

# The higher first penalty skips a hundred iterations in which the cells hardly move.
proc place_cells {args} {
  global_placement -initial_place_max_iter 8 -init_density_penalty 0.005 {*}$args
}

proc use_routing_layers {} {
  set clock [expr {[llength $::clock_layers] ? $::clock_layers : $::signal_layers}]
  set_routing_layers -signal [join $::signal_layers -] -clock [join $clock -]
  set_global_routing_layer_adjustment [join $::signal_layers -] 0.25
  dict for {layer share} $::spare_tracks {set_global_routing_layer_adjustment $layer $share}
}
