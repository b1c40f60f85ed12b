// The same as uart_harness.cpp, for a board that has a camera on its pins.

#define WITH_CAMERA
#include "dvp_camera.h"
#include "uart_harness.cpp"
