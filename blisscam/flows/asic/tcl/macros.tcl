# Places the macros round the edge of the core, each near to where its logic wants it.
# `rtl_macro_placer` takes minutes for this, as it must first partition our flat netlist.

proc is_free {core taken x y width height} {
  lassign $core left bottom right top
  foreach {x0 y0 x1 y1} $taken {
    if {$x < $x1 && $x + $width > $x0 && $y < $y1 && $y + $height > $y0} {return 0}
  }
  expr {$x >= $left && $x + $width <= $right && $y >= $bottom && $y + $height <= $top}
}

# Whether a box leans with two whole sides on the core's edge or on other boxes.
proc is_nestled {core taken x y width height} {
  foreach {beside along} [list [expr {$x - 1}] [expr {$x + $width - 1}] [expr {$x + $width}] $x] {
    foreach {under up} [list [expr {$y - 1}] [expr {$y + $height - 1}] [expr {$y + $height}] $y] {
      set gaps [lmap px [list $beside $along $beside] py [list $up $under $under] {
        is_free $core $taken $px $py 1 1
      }]
      if {1 ni $gaps} {return 1}
    }
  }
  return 0
}

# Gives the lower left corner of the free place that is best for a box, whose centre wants to be at
# (x, y). The boxes grow out of the corners like stairs, if they can. One that jutted out could wall
# off a pocket of cells, which no router could reach.
proc best_place {core taken width height x y} {
  lassign $core left bottom right top
  set xs [list $left [expr {$right - $width}]]
  set ys [list $bottom [expr {$top - $height}]]
  foreach {x0 y0 x1 y1} $taken {
    lappend xs $x0 $x1 [expr {$x0 - $width}] [expr {$x1 - $width}]
    lappend ys $y0 $y1 [expr {$y0 - $height}] [expr {$y1 - $height}]
  }
  set places {}
  foreach px [lsort -unique $xs] {
    if {$::macros_block_pins && $px < $left + [dbu $::shortest_row_um]} continue
    foreach py [lsort -unique $ys] {
      if {![is_free $core $taken $px $py $width $height]} continue
      set inset [expr {min($px - $left, $right - $px - $width, $py - $bottom, $top - $py - $height)}]
      set away [expr {abs($px + $width / 2 - $x) + abs($py + $height / 2 - $y)}]
      set juts [expr {![is_nestled $core $taken $px $py $width $height]}]
      lappend places [list [expr {$away + 3 * $inset + 10 * $juts * ($right + $top)}] $px $py]
    }
  }
  lrange [lindex [lsort -integer -index 0 $places] 0] 1 2
}

# The room that a macro takes: its halo, and a channel in front of its pins for their wires and
# buffers. Gives its width and height, then how much of each is the channel.
proc footprint {macro} {
  set master [$macro getMaster]
  foreach pin [$master getMTerms] {
    if {[$pin getSigType] eq "SIGNAL"} break
  }
  set channel [dbu $::channel_um]
  lassign [expr {[[$pin getBBox] xMin] == 0 ? "$channel 0" : "0 $channel"}] across up
  set halos [dbu [expr {2 * $::halo_um}]]
  list [expr {[$master getWidth] + $halos + $across}] [expr {[$master getHeight] + $halos + $up}] \
    $across $up
}

# Gives each macro and its corner, the widest first, or nothing if one does not fit. `wanted` has
# the centre that each would like. Without it, they crowd into the lower left corner.
proc pack {core wanted} {
  lassign {} taken corners
  set by_width [lmap macro [macros] {list [[$macro getMaster] getWidth] $macro}]
  foreach entry [lsort -real -decreasing -index 0 $by_width] {
    lassign [footprint [set macro [lindex $entry 1]]] width height
    set centre [expr {[llength $wanted] ? [dict get $wanted $macro] : {0 0}}]
    lassign [best_place $core $taken $width $height {*}$centre] x y
    if {$x eq ""} return
    lappend taken $x $y [expr {$x + $width}] [expr {$y + $height}]
    lappend corners $macro $x $y
  }
  return $corners
}

proc place_macros {} {
  # A rough placement, in which the macros move as cells do, shows where each one belongs.
  place_cells -skip_io -density 0.8 -overflow 0.3
  set area [[ord::get_db_block] getCoreArea]
  set core [list [$area xMin] [$area yMin] [$area xMax] [$area yMax]]
  foreach macro [macros] {
    set box [$macro getBBox]
    dict set wanted $macro [lmap axis {x y} {expr {([$box ${axis}Min] + [$box ${axis}Max]) / 2}}]
  }
  if {[set corners [pack $core $wanted]] eq "" && [set corners [pack $core {}]] eq ""} {
    error "the macros do not fit; lower the kit's utilisation"
  }
  foreach {macro x y} $corners {
    lassign [footprint $macro] width height across up
    if {$::macros_block_pins} {
      # Logic between two macros would need wires across them. Buffers may still go there.
      [odb::dbBlockage_create [ord::get_db_block] $x $y [expr {$x + $width}] [expr {$y + $height}]] setSoft
    }

    # Its pins are on its left or its bottom edge. Turn them towards the middle.
    set on_left [expr {$x + $width / 2 < [$area xCenter]}]
    set below [expr {$y + $height / 2 < [$area yCenter]}]
    set corner [list [expr {$x + !$on_left * $across}] [expr {$y + !$below * $up}]]
    place_macro -macro_name [$macro getName] -allow_overlap \
      -orientation [lindex {{R0 MX} {MY R180}} $on_left $below] \
      -location [lmap at $corner {expr {1.0 * $at / [dbu 1] + $::halo_um}}]
  }
}

# Leaves a macro one tie cell for about eight pins, in place of one for each. Neighbouring pins get
# different cells: the router leaves a notch between two pins of one net, and is slow to mend it.
proc share_ties {macro} {
  set pins [lmap pin [$macro getITerms] {
    if {[set net [$pin getNet]] eq "NULL" || [set driver [$net getFirstOutput]] eq "NULL"} continue
    set tie [[[$driver getInst] getMaster] getName]/[[$driver getMTerm] getName]
    if {$tie ni [list $::tie_high $::tie_low]} continue
    list [tcl::mathop::+ {*}[lrange [$pin getAvgXY] 1 2]] $pin $tie
  }]
  set nets {}
  foreach entry [lsort -integer -index 0 $pins] {
    lassign $entry along pin tie
    set key [list $tie [expr {[incr seen($tie)] / 16}] [expr {$seen($tie) % 2}]]
    set net [$pin getNet]
    if {[dict exists $nets $key]} {
      odb::dbInst_destroy [[$net getFirstOutput] getInst]
      odb::dbNet_destroy $net
      $pin connect [dict get $nets $key]
    } else {
      dict set nets $key $net
    }
  }
}
