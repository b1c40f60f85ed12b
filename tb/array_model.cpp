// The compiled model of the pixel array, for ctypes.

#include "pixel_array.h"

extern "C" {
PixelArray* make(int width, int height, int bits) { return new PixelArray(width, height, bits); }
void restart(PixelArray* array) { array->restart(); }
void* scene(PixelArray* array) { return array->scene.data(); }
void* bus(PixelArray* array, int samples) { return (samples ? array->samples : array->events).data(); }

// Returns the complaint, if there is one.
const char* step(PixelArray* array, unsigned phase, unsigned count, unsigned theta,
                 unsigned convert_all, unsigned sigma, const void* rows, const void* columns,
                 unsigned hold_off) try {
    array->step({phase, count, theta, convert_all, sigma, rows, columns, hold_off});
    return nullptr;
} catch (const std::exception& error) {
    static std::string complaint;
    return (complaint = error.what()).c_str();
}
}
