/* Prints a line for each packet on standard input. Its argument is the size of the buffer. */

#include <stdio.h>
#include <stdlib.h>

#include "decoder.h"

int main(int count, char **arguments) {
    static const char *const NAMES[] = {"", "frame", "reply", "mode", "damaged", "long", "newer"};
    const uint32_t room = count > 1 ? (uint32_t)atoi(arguments[1]) : BLISSCAM_LONGEST_MESSAGE(64, 64);
    uint8_t *buffer = malloc(room); /* So that the sanitiser guards both its ends. */
    blisscam_decoder decoder = blisscam_new_decoder(buffer, room);
    blisscam_packet p;
    for (int byte; (byte = getchar()) != EOF;) {
        const blisscam_result result = blisscam_decode(&decoder, (uint8_t)byte, &p);
        if (!result) continue;
        printf("%s", NAMES[result]);
        if (result == BLISSCAM_GOT_REPLY) printf(" %u %u %u", p.opcode, p.status, p.value);
        if (result == BLISSCAM_GOT_FRAME) {
            printf(" %u %llu %u", p.source_frame, (unsigned long long)p.cycles, p.hz);
            printf(" %u %u %u %u %u", p.frame, p.width, p.height, p.pixel_bits, p.roi_source);
            printf(" %u %u %u %u %u %u %u", p.x0, p.y0, p.x1, p.y1, p.theta, p.events, p.samples);
            for (blisscam_sample s; blisscam_next_sample(&p, &s);)
                printf(" %u %u %u", s.x, s.y, s.value);
        }
        puts("");
    }
    free(buffer);
    return 0;
}
