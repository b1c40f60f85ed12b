# The die, its rows and tracks, the macros and the power grid.
source scripts/common.tcl
source scripts/macros.tcl
read_corners
foreach file $lef {
  # The router refuses the obsolete rules for turning a corner, which old LEF files have.
  set text [read [set channel [open $file]]]
  close $channel
  if {[regsub -all {VIARULE TURN\d+? GENERATE.*?END TURN\d+?\s} $text {} text]} {
    puts [set channel [open [set file stages/[file tail $file]] w]] $text
    close $channel
  }
  read_lef $file
}
read_verilog stages/synthesis.v
link_design $top
set block [ord::get_db_block]
set tech [ord::get_db_tech]
proc dbu {um} {expr {round($um * [[ord::get_db_tech] getDbUnitsPerMicron])}}

# Without tie cells, a constant comes in through a pin.
foreach name {zero_ one_} port {tie_low tie_high} {
  if {[set net [$block findNet $name]] ne "NULL"} {
    $net setSigType SIGNAL
    $net clearSpecial
    $net rename $port
    odb::dbBTerm_create $net $port
  }
}

# A square that holds the cells and the macros, and whose edge holds the pins on every other track.
set area 0
set side 0
foreach cell [$block getInsts] {
  if {[$cell isBlock]} {
    lassign [footprint $cell] width height
    set area [expr {$area + 1.05 * $width * $height}]
    # Rows must be left beside it and above it, as the core is only what the rows span.
    set side [expr {max($side, max($width, $height) + 1.5 * [dbu $shortest_row_um])}]
  } else {
    set area [expr {$area + [[$cell getMaster] getArea] / $utilisation}]
  }
}
foreach library [[ord::get_db] getLibs] {
  if {[$library findSite $site] ne "NULL"} {set row_site [$library findSite $site]}
}
if {![info exists row_site]} {error "the kit's LEF has no site $site"}
set site_width [$row_site getWidth]
set row_height [$row_site getHeight]
set pitch [tcl::mathfunc::max {*}[lmap layer $pin_layers {[$tech findLayer $layer] getPitch}]]
set edge [expr {[llength [$block getBTerms]] * 2.4 * $pitch / 4}]
if {$macros_block_pins && [llength [macros]]} {
  set edge [expr {[llength [$block getBTerms]] * 2.1 * [[$tech findLayer [lindex $pin_layers 0]] getPitch]}]
}
set side [expr {max($side, sqrt($area), $edge, [dbu $shortest_row_um], 8 * $row_height)}]
while {[llength [macros]] && [pack [list 0 0 [expr {int($side)}] [expr {int($side)}]] {}] eq ""} {
  set side [expr {1.05 * $side}]
}

# `initialize_floorplan` and `make_tracks` crash in OpenROAD's wheel, so a DEF file stands in.
set sites [expr {int(ceil($side / $site_width))}]
set rows [expr {int(ceil($side / $row_height))}]
set left [expr {([dbu $margin_um] / $site_width + 1) * $site_width}]
set bottom [expr {([dbu $margin_um] / $row_height + 1) * $row_height}]
set die_width [expr {2 * $left + $sites * $site_width}]
set die_height [expr {2 * $bottom + $rows * $row_height}]
set die [open stages/floorplan.def w]
puts $die "VERSION 5.8 ;\nDESIGN $top ;\nUNITS DISTANCE MICRONS [dbu 1] ;"
puts $die "DIEAREA ( 0 0 ) ( $die_width $die_height ) ;"
for {set row 0} {$row < $rows} {incr row} {
  set place "$left [expr {$bottom + $row * $row_height}] [lindex {N FS} [expr {$row % 2}]]"
  puts $die "ROW row$row $site $place DO $sites BY 1 STEP $site_width 0 ;"
}
if {![llength $tracks]} {
  foreach layer [$tech getLayers] {
    if {![$layer getRoutingLevel]} continue
    set numbers [lmap what {OffsetX PitchX OffsetY PitchY} {expr {1.0 * [$layer get$what] / [dbu 1]}}]
    lappend tracks [list [$layer getName] {*}$numbers]
  }
}
foreach track $tracks {
  lassign $track layer x_offsets x_pitch y_offsets y_pitch
  foreach axis {X Y} offsets [list $x_offsets $y_offsets] pitch [list $x_pitch $y_pitch] \
      size [list $die_width $die_height] {
    foreach offset $offsets {
      set first [dbu [expr {$offset ? $offset : $pitch}]]
      set count [expr {($size - $first - [[$tech findLayer $layer] getWidth]) / [dbu $pitch] + 1}]
      puts $die "TRACKS $axis $first DO $count STEP [dbu $pitch] LAYER $layer ;"
    }
  }
}
puts $die "END DESIGN"
close $die
read_def -floorplan_initialize stages/floorplan.def

foreach tie [list $tie_high $tie_low] {
  if {$tie ne ""} {repair_tie_fanout $tie}
}

if {[llength [macros]]} {
  place_macros
  foreach macro [macros] {share_ties $macro}
  cut_rows -halo_width_x $halo_um -halo_width_y $halo_um -row_min_width $shortest_row_um
}
eval $taps

foreach library [[ord::get_db] getLibs] {
  foreach master [$library getMasters] {
    foreach pin [$master getMTerms] {dict set supplies [$pin getSigType] [$pin getName] 1}
  }
}
foreach net {VDD VSS} type {POWER GROUND} {
  set pins [join [dict keys [dict get $supplies $type]] |]
  add_global_connection -net $net -pin_pattern "^($pins)$" -[string tolower $type]
}
global_connect
set_voltage_domain -power VDD -ground VSS
eval $power_grid
pdngen
write_db stages/floorplan.odb
