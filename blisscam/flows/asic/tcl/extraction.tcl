# Extracts the routed wires' resistance and capacitance, and times the design with them.
source scripts/common.tcl
source scripts/measure.tcl
resume detailed_route scripts/constraints.sdc stages/clock_tree.sdc
define_process_corner -ext_model_index 0 wires
extract_parasitics -ext_model_file $extraction_rules
write_spef stages/extraction.spef
foreach corner [dict keys $liberty] {read_spef -corner $corner stages/extraction.spef}
measure extraction
