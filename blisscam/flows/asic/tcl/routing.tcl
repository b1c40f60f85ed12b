# The end of detailed routing, which is reached once more if cells have to be resized.

# Routes until no violation is left, and fills the gaps in the rows.
proc finish_routing {stage args} {
  use_routing_layers
  detailed_route {*}$args -output_drc stages/violations.txt -droute_end_iter 40 -verbose 1
  if {[llength $::fillers]} {filler_placement $::fillers}
  global_connect
  write_db stages/$stage.odb
  write_def stages/$stage.def
}

# Extracts the routed wires' resistance and capacitance, and times the design with them.
proc extract {routed stage} {
  resume $routed scripts/constraints.sdc stages/clock_tree.sdc
  define_process_corner -ext_model_index 0 wires
  extract_parasitics -ext_model_file $::extraction_rules
  write_spef stages/$stage.spef
  foreach corner [dict keys $::liberty] {read_spef -corner $corner stages/$stage.spef}
  measure $stage
}
