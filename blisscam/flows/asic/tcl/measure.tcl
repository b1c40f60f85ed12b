# Writes what the report needs, as lines of fields with tabs between them.

proc measure {stage} {
  write_verilog -remove_cells $::fillers stages/$stage.v
  set out [open stages/$stage.tsv w]
  measure_timing $stage $out
  measure_cells $out
  close $out
}

proc row {out args} {puts $out [join $args \t]}

proc measure_timing {stage out} {
  row $out period [period]
  foreach corner [dict keys $::liberty] {
    row $out corner $corner {*}[lmap bound {-max -min} {sta::worst_slack -corner $corner $bound}]
  }
  row $out slow_edges [sta::max_slew_violation_count]

  check_setup -verbose -unconstrained_endpoints -no_clock -no_input_delay -no_output_delay \
    > stages/$stage.unconstrained
  report_checks -path_delay min_max -group_path_count 5 -format full_clock_expanded -digits 3 \
    -fields {slew capacitance fanout} > stages/$stage.paths

  # A path is freed by the next search, so these are read at once.
  foreach path [find_timing_paths -group_path_count 1000000 -sort_by_slack] {
    set ends [lmap pin [list [get_property $path startpoint] [$path pin]] {get_full_name $pin}]
    row $out path {*}$ends [expr {[$path slack] * 1e9}]
  }
}

# With each cell go one that it drives and one that drives it, which lead to its block.
proc measure_cells {out} {
  set block [ord::get_db_block]
  set die [$block getDieArea]
  row $out die [$die dx] [$die dy] [$block getDbUnitsPerMicron]
  foreach cell [$block getInsts] {
    if {[[$cell getMaster] isFiller]} continue
    lassign {} load driver
    set signals 0
    foreach pin [$cell getITerms] {
      if {[set net [$pin getNet]] eq "NULL" || [$net isSpecial]} continue
      incr signals
      if {[$pin isOutputSignal]} {
        foreach other [$net getITerms] {
          if {$other ne $pin} {set load [[$other getInst] getName]; break}
        }
      } elseif {$driver eq "" && [set other [$net getFirstOutput]] ne "NULL"} {
        set driver [[$other getInst] getName]
      }
    }
    if {!$signals} continue
    set box [$cell getBBox]
    row $out cell [$cell getName] [$cell isBlock] $load $driver \
      [$box xMin] [$box yMin] [$box getDX] [$box getDY]
  }
}
