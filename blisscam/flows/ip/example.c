/* Loads the ROI network into the camera top, sets its budget, and reads one packet. */

#include <stdint.h>
#include <stdio.h>

#include "TOPNAME.h"
#include "TOPNAME_program.h"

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

#define REG(name) BLISSCAM_ADDRESS(BLISSCAM_REG_##name)
#define CELLS (BLISSCAM_GRID_WIDTH * BLISSCAM_GRID_HEIGHT)

static void write_bytes(uint32_t address, const unsigned char *bytes, uint32_t count) {
    for (uint32_t at = 0; at < count; at += 4) {
        uint32_t word = 0;
        for (uint32_t i = 0; i < 4 && at + i < count; i++) word |= (uint32_t)bytes[at + i] << 8 * i;
        bus_write(address + at, word);
    }
}

/* Undoes the COBS framing, and keeps the first `room` bytes. Gives 0 if the CRC is wrong. */
static uint32_t read_packet(uint8_t *message, uint32_t room) {
    uint32_t length = 0, crc = 0xFFFFFFFFu;
    uint8_t code = 0;
    while (!code) code = next_byte();
    while (code) {
        const uint8_t block = code;
        for (int left = block - 1; left >= 0; left--) {
            uint8_t byte = next_byte();
            if (!left) { /* That was the next block's code. A short block stands for a zero. */
                code = byte, byte = 0;
                if (!code || block == 255) break;
            }
            if (length < room) message[length] = byte;
            length++, crc ^= byte;
            for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xEDB88320u : 0);
        }
    }
    return crc == 0xDEBB20E3u ? length - 4 : 0;
}

int example(void) {
    static unsigned char feedback[CELLS];
    uint8_t header[20];
    if (bus_read(REG(ARRAY_SIZE)) != BLISSCAM_ARRAY_SIZE) return puts("another build answers"), 1;
#ifndef NO_PROGRAM
    write_bytes(BLISSCAM_PROGRAM_BASE, program, sizeof program);
    bus_write(REG(COMMAND), BLISSCAM_COMMAND_PROGRAM_WRITTEN);
#endif
    bus_write(REG(BUDGET), BLISSCAM_WIDTH * BLISSCAM_HEIGHT / 50);

    /* A tracker would mark the cells that hold the last frame's pupil. This marks the middle one. */
    feedback[BLISSCAM_GRID_HEIGHT / 2 * BLISSCAM_GRID_WIDTH + BLISSCAM_GRID_WIDTH / 2] = 127;
    write_bytes(BLISSCAM_FEEDBACK_BASE, feedback, CELLS);
    bus_write(REG(COMMAND), BLISSCAM_COMMAND_FEEDBACK_WRITTEN);

    const uint32_t length = read_packet(header, sizeof header);
    if (length < sizeof header || header[1] != BLISSCAM_KIND_FRAME) return puts("a damaged packet"), 1;
    printf("A packet of %u bytes, with ROI source %u and corners", (unsigned)length, header[11]);
    for (int at = 12; at < 20; at += 2) printf(" %u", header[at] | header[at + 1] << 8);
    return puts(""), 0;
}
