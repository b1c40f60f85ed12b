# Mends the violations of the first route.
source scripts/common.tcl
source scripts/routing.tcl
read_db stages/first_route.odb
finish_routing detailed_route -no_pin_access
