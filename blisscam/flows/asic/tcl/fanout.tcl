# Balanced buffer trees for the nets with many loads. `repair_design` would buffer them in chains:
# the enable of the output buffer's 4,400 flip-flops then passes 24 buffers in place of three.

# Halves a list of {x y pin} across its longer side, until no group has more than `most`.
proc neighbours {loads most} {
  if {[llength $loads] <= $most} {return [list $loads]}
  foreach axis {0 1} {
    set by($axis) [lsort -integer -index $axis $loads]
    set span($axis) [expr {[lindex $by($axis) end $axis] - [lindex $by($axis) 0 $axis]}]
  }
  set sorted $by([expr {$span(1) > $span(0)}])
  set half [expr {[llength $sorted] / 2}]
  concat [neighbours [lrange $sorted 0 $half-1] $most] [neighbours [lrange $sorted $half end] $most]
}

# A buffer drives up to `tree_fanout` loads, or up to eight other buffers.
proc drive {net loads} {
  if {[llength $loads] <= $::tree_fanout} {
    foreach load $loads {[lindex $load 2] connect $net}
    return
  }
  set block [ord::get_db_block]
  foreach group [neighbours $loads [expr {max($::tree_fanout, ([llength $loads] + 7) / 8)}]] {
    set name tree[incr ::tree_buffers]
    set buffer [odb::dbInst_create $block [[ord::get_db] findMaster $::clock_buffer] $name]
    $buffer setLocation {*}[lmap axis {0 1} {
      expr {[tcl::mathop::+ {*}[lmap load $group {lindex $load $axis}]] / [llength $group]}
    }]
    $buffer setPlacementStatus PLACED
    set branch [odb::dbNet_create $block ${name}_out]
    foreach pin [$buffer getITerms] {
      if {[$pin isInputSignal]} {$pin connect $net}
      if {[$pin isOutputSignal]} {$pin connect $branch}
    }
    drive $branch $group
  }
}

proc buffer_large_nets {} {
  set clocks [sta::find_all_clk_nets]
  foreach net [[ord::get_db_block] getNets] {
    if {[$net isSpecial] || [$net getITermCount] <= 2 * $::tree_fanout || $net in $clocks} continue
    drive $net [lmap pin [$net getITerms] {
      if {[$pin isOutputSignal]} continue
      list {*}[lrange [$pin getAvgXY] 1 2] $pin
    }]
  }
  global_connect
}
