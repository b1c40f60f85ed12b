/* Closes the loop round the camera top: it finds the pupil in each packet, and feeds that back. */

#include <stdint.h>
#include <stdio.h>

#include "TOPNAME.h"
#include "TOPNAME_program.h"
#include "blisscam_decoder.h"

#ifdef __cplusplus
extern "C" {
#endif
/* Your system gives these: 32-bit accesses to the AXI4-Lite port, and the next byte of `tx`. */
void bus_write(uint32_t address, uint32_t value);
uint32_t bus_read(uint32_t address);
uint8_t next_byte(void);
int example(void);
#ifdef __cplusplus
}
#endif

#ifndef FRAMES
#define FRAMES 4
#endif
#ifndef CLOCK_HZ
#define CLOCK_HZ 100000000u
#endif
#define REG(name) BLISSCAM_ADDRESS(BLISSCAM_REG_##name)
#define BUDGET BLISSCAM_BUDGET_RESET

enum { COLUMNS = BLISSCAM_GRID_WIDTH, ROWS = BLISSCAM_GRID_HEIGHT, CELL = BLISSCAM_CELL_SIZE };

typedef struct {
    int32_t x, y, area;
} disc;

static void write_bytes(uint32_t address, const unsigned char *bytes, uint32_t count) {
    for (uint32_t at = 0; at < count; at += 4) {
        uint32_t word = 0;
        for (uint32_t i = 0; i < 4 && at + i < count; i++) word |= (uint32_t)bytes[at + i] << 8 * i;
        bus_write(address + at, word);
    }
}

/* The middle of the darkest 5 x 5 cells. Gives the level below which a sample counts as dark,
 * or 0 if no place is much darker than the rest. */
static uint32_t darkest_place(blisscam_packet packet, disc *place) {
    static uint32_t sums[ROWS][COLUMNS], counts[ROWS][COLUMNS];
    uint32_t total = 0, darkest = UINT32_MAX;
    memset(sums, 0, sizeof sums), memset(counts, 0, sizeof counts);
    for (blisscam_sample s; blisscam_next_sample(&packet, &s); total += s.value)
        sums[s.y / CELL][s.x / CELL] += s.value, counts[s.y / CELL][s.x / CELL]++;
    for (int row = 2; row < ROWS - 2; row++)
        for (int column = 2; column < COLUMNS - 2; column++) {
            uint32_t sum = 0, count = 0;
            for (int y = row - 2; y <= row + 2; y++)
                for (int x = column - 2; x <= column + 2; x++) sum += sums[y][x], count += counts[y][x];
            if (count < 3 || sum / count >= darkest) continue;
            darkest = sum / count;
            place->x = column * CELL + CELL / 2, place->y = row * CELL + CELL / 2;
        }
    const uint32_t mean = packet.samples ? total / packet.samples : 0;
    return darkest < mean * 2 / 3 ? darkest + (mean - darkest) / 4 + 1 : 0;
}

/* A stand-in for a tracker: the centre and area of the dark samples round the darkest place. */
static int find_pupil(const blisscam_packet *packet, disc *pupil) {
    const uint32_t level = darkest_place(*packet, pupil);
    const uint64_t roi_area = (packet->x1 - packet->x0 + 1u) * (packet->y1 - packet->y0 + 1u);
    const int32_t reach = 7 * CELL;
    for (int pass = 0; level && pass < 2; pass++) {
        blisscam_packet reading = *packet;
        int32_t x = 0, y = 0, dark = 0;
        for (blisscam_sample s; blisscam_next_sample(&reading, &s);) {
            const int32_t dx = s.x - pupil->x, dy = s.y - pupil->y;
            if (s.value < level && dx * dx + dy * dy <= reach * reach) x += dx, y += dy, dark++;
        }
        if (!dark) return 0;
        pupil->x += x / dark, pupil->y += y / dark;
        pupil->area = (int32_t)(roi_area * (uint32_t)dark / packet->samples);
    }
    return level != 0;
}

static void feed_back(disc pupil) {
    static unsigned char cells[ROWS * COLUMNS];
    for (int cell = 0; cell < ROWS * COLUMNS; cell++) {
        const int32_t dx = cell % COLUMNS * CELL + CELL / 2 - pupil.x;
        const int32_t dy = cell / COLUMNS * CELL + CELL / 2 - pupil.y;
        cells[cell] = (dx * dx + dy * dy) * 22 / 7 <= pupil.area ? 127 : 0;
    }
    write_bytes(BLISSCAM_FEEDBACK_BASE, cells, sizeof cells);
    bus_write(REG(COMMAND), BLISSCAM_COMMAND_FEEDBACK_WRITTEN);
}

int example(void) {
    static uint8_t buffer[4 * BUDGET + 256];
    blisscam_decoder decoder = blisscam_new_decoder(buffer, sizeof buffer);
    if (bus_read(REG(ARRAY_SIZE)) != BLISSCAM_ARRAY_SIZE || bus_read(REG(WIDTH)) != BLISSCAM_WIDTH ||
        bus_read(REG(HEIGHT)) != BLISSCAM_HEIGHT)
        return puts("another build answers"), 1;
#ifndef NO_PROGRAM
    write_bytes(BLISSCAM_PROGRAM_BASE, program, sizeof program);
    bus_write(REG(COMMAND), BLISSCAM_COMMAND_PROGRAM_WRITTEN);
#endif
#ifdef BLISSCAM_STAMPS
    bus_write(REG(STAMP_HZ), CLOCK_HZ);
#endif
    bus_write(REG(BUDGET), BUDGET);

    for (int frame = 0; frame < FRAMES; frame++) {
        blisscam_packet packet;
        blisscam_result result;
        disc pupil = {0, 0, 0};
        while (!(result = blisscam_decode(&decoder, next_byte(), &packet))) {}
        if (result != BLISSCAM_GOT_FRAME) {
            printf("No frame: the decoder gives %d\n", (int)result);
            continue;
        }
        printf("Frame %lu: %lu samples in the ROI %u %u %u %u, ", (unsigned long)packet.frame,
               (unsigned long)packet.samples, packet.x0, packet.y0, packet.x1, packet.y1);
        if (find_pupil(&packet, &pupil)) {
            printf("with the pupil at %d %d\n", (int)pupil.x, (int)pupil.y);
            feed_back(pupil);
        } else { /* The next frame then searches the whole sensor. */
            puts("with no pupil");
            bus_write(REG(COMMAND), BLISSCAM_COMMAND_FEEDBACK_WITHDRAWN);
        }
    }
    return 0;
}
