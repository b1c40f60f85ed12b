/* From the sensor's bytes to its samples, in C99. It uses no heap, and serves any build.
 *
 *     static uint8_t buffer[BLISSCAM_LONGEST_MESSAGE(640, 400)];
 *     blisscam_decoder decoder = blisscam_new_decoder(buffer, sizeof buffer);
 *     blisscam_packet packet;
 *     blisscam_sample sample;
 *     for (;;)
 *         if (blisscam_decode(&decoder, next_byte(), &packet) == BLISSCAM_GOT_FRAME)
 *             while (blisscam_next_sample(&packet, &sample)) use(sample.x, sample.y, sample.value);
 *
 * A frame is given only once its CRC and all its code words are found right. After any other
 * result, go on with the next byte.
 */

#ifndef BLISSCAM_DECODER_H
#define BLISSCAM_DECODER_H

#include <stdint.h>
#include <string.h>

/* A buffer of this many bytes holds any frame packet. At a budget of samples, a few bytes for each
 * sample are enough. */
#define BLISSCAM_LONGEST_MESSAGE(width, height) (48 + 3 * (uint32_t)(width) * (height))

typedef enum {
    BLISSCAM_GOT_NOTHING,     /* The packet has not ended yet. */
    BLISSCAM_GOT_FRAME,       /* Every field is set, and the samples can be read. */
    BLISSCAM_GOT_REPLY,       /* `opcode`, `status` and `value` are set. */
    BLISSCAM_GOT_MODE_PACKET, /* Whole, but not decoded here. `message` and the stamp are set. */
    BLISSCAM_GOT_DAMAGED,     /* Its framing, its CRC, its header or its code words are wrong. */
    BLISSCAM_GOT_TOO_LONG,    /* Whole, but the buffer is too small for it. */
    BLISSCAM_GOT_NEWER        /* Whole, but of a later format. Export this file again. */
} blisscam_result;

typedef struct {
    uint16_t x, y, value;
} blisscam_sample;

/* It points into the decoder's buffer, so it lasts until the next byte. To read the samples twice,
 * copy it first. */
typedef struct {
    const uint8_t *message; /* From its version on, without stamp and CRC. */
    uint32_t length;
    uint8_t opcode, status;
    uint32_t value;

    uint32_t hz; /* 0 if the packet has no stamp. The frame began `cycles / hz` s after reset. */
    uint32_t source_frame;
    uint64_t cycles;

    uint32_t frame, events, samples;
    uint16_t width, height, x0, y0, x1, y1; /* The ROI includes both corners. */
    uint8_t pixel_bits, roi_source, theta, rice, differences;

    /* How far the reading has come. */
    uint32_t next_bit, next_pixel;
    uint16_t last_value;
    uint8_t malformed;
} blisscam_packet;

typedef struct {
    uint8_t *buffer;
    uint32_t room, length, crc;
    uint8_t code, block_left; /* Of the COBS block. `code` is 0 between packets. */
} blisscam_decoder;

static inline blisscam_decoder blisscam_new_decoder(uint8_t *buffer, uint32_t room) {
    const blisscam_decoder decoder = {buffer, room, 0, 0xFFFFFFFFu, 0, 0};
    return decoder;
}

/* The names that end in an underscore are this file's own. */

static inline uint32_t blisscam_number_(const uint8_t *bytes, int count) {
    uint32_t number = 0;
    while (count--) number = number << 8 | bytes[count];
    return number;
}

static inline uint32_t blisscam_bits_(blisscam_packet *p, int count) {
    uint32_t number = 0;
    for (int i = 0; i < count; i++, p->next_bit++) {
        if (p->next_bit / 8 >= p->length) return p->malformed = 1, 0;
        number |= (uint32_t)(p->message[p->next_bit / 8] >> p->next_bit % 8 & 1) << i;
    }
    return number;
}

static inline uint16_t blisscam_value_(blisscam_packet *p) {
    const int k = p->differences - 1;
    uint32_t ones = 0, folded;
    if (!p->differences) return (uint16_t)blisscam_bits_(p, p->pixel_bits);
    while (ones < 4 && blisscam_bits_(p, 1)) ones++;
    folded = ones < 4 ? ones << k | blisscam_bits_(p, k) : blisscam_bits_(p, p->pixel_bits);
    if (ones == 4 && folded >> k < 4) p->malformed = 1;
    const uint32_t step = folded & 1 ? ~(folded >> 1) : folded >> 1;
    return p->last_value = (uint16_t)((p->last_value + step) & ((1u << p->pixel_bits) - 1));
}

/* Gives 1 and the next sample, column by column; or 0 after the last. */
static inline int blisscam_next_sample(blisscam_packet *p, blisscam_sample *sample) {
    const uint32_t rows = p->y1 - p->y0 + 1u, area = rows * (p->x1 - p->x0 + 1u);
    const int has_runs = p->rice != 15;
    while (has_runs && p->next_pixel < area && blisscam_bits_(p, 1)) p->next_pixel += 1u << p->rice;
    if (p->next_pixel >= area || p->malformed) return 0;
    if (has_runs) p->next_pixel += blisscam_bits_(p, p->rice);
    if (p->next_pixel >= area) p->malformed = 1;
    sample->x = (uint16_t)(p->x0 + p->next_pixel / rows);
    sample->y = (uint16_t)(p->y0 + p->next_pixel % rows);
    sample->value = blisscam_value_(p);
    p->next_pixel++;
    return !p->malformed;
}

static inline blisscam_result blisscam_frame_(blisscam_packet *p) {
    const uint8_t *m = p->message;
    uint16_t *const corners[] = {&p->x0, &p->y0, &p->x1, &p->y1};
    blisscam_sample sample;
    p->frame = blisscam_number_(m + 2, 4);
    p->width = (uint16_t)blisscam_number_(m + 6, 2);
    p->height = (uint16_t)blisscam_number_(m + 8, 2);
    p->pixel_bits = m[10], p->roi_source = m[11];
    for (int i = 0; i < 4; i++) *corners[i] = (uint16_t)blisscam_number_(m + 12 + 2 * i, 2);
    p->theta = m[20], p->rice = m[21] & 15, p->differences = m[21] >> 4;
    p->events = blisscam_number_(m + 22, 4);
    p->next_bit = 8 * 26;
    if (p->width > 2048 || p->height > 2048 || (p->pixel_bits != 8 && p->pixel_bits != 10) ||
        p->x0 > p->x1 || p->x1 >= p->width || p->y0 > p->y1 || p->y1 >= p->height ||
        p->roi_source > 5 || (p->rice > 7 && p->rice != 15) || (m[0] == 1 && p->differences))
        return BLISSCAM_GOT_DAMAGED;

    blisscam_packet trial = *p;
    while (blisscam_next_sample(&trial, &sample)) p->samples++;
    const uint32_t padding = blisscam_bits_(&trial, (int)((8 - trial.next_bit % 8) % 8));
    const int exact = !trial.malformed && !padding && trial.next_bit / 8 == p->length;
    return exact ? BLISSCAM_GOT_FRAME : BLISSCAM_GOT_DAMAGED;
}

static inline blisscam_result blisscam_parse_(const uint8_t *m, uint32_t length, blisscam_packet *p) {
    memset(p, 0, sizeof *p);
    if (length >= 2 && m[0] == 3 && m[1] == 8) { /* A stamp. */
        if (length <= 18 || !(p->hz = blisscam_number_(m + 14, 4))) return BLISSCAM_GOT_DAMAGED;
        p->source_frame = blisscam_number_(m + 2, 4);
        p->cycles = (uint64_t)blisscam_number_(m + 10, 4) << 32 | blisscam_number_(m + 6, 4);
        m += 18, length -= 18;
    }
    p->message = m, p->length = length;
    const int kind = length >= 2 ? m[1] : 0, is_frame = kind == 2 && length >= 26;
    const int has_differences = is_frame && m[21] >= 0x10 && m[21] < 0x80;
    if (kind >= 3 && kind <= 7) return BLISSCAM_GOT_MODE_PACKET;
    if (m[0] != 1 && m[0] != 1 + has_differences) return BLISSCAM_GOT_NEWER;
    if (is_frame) return blisscam_frame_(p);
    if (kind != 1 || length != 8 || m[3] > 6 || p->hz) return BLISSCAM_GOT_DAMAGED;
    p->opcode = m[2], p->status = m[3], p->value = blisscam_number_(m + 4, 4);
    return BLISSCAM_GOT_REPLY;
}

static inline void blisscam_keep_(blisscam_decoder *d, uint8_t byte) {
    if (d->length < d->room) d->buffer[d->length] = byte;
    d->length += d->length < UINT32_MAX;
    d->crc ^= byte;
    for (int bit = 0; bit < 8; bit++) d->crc = d->crc >> 1 ^ (d->crc & 1 ? 0xEDB88320u : 0);
}

/* Takes the link's next byte. The byte that ends a packet gives what that was. */
static inline blisscam_result blisscam_decode(blisscam_decoder *d, uint8_t byte, blisscam_packet *p) {
    if (byte && d->block_left) {
        blisscam_keep_(d, byte), d->block_left--;
    } else if (byte) { /* A block's code. The block before it ended in a zero, unless it was full. */
        if (d->code && d->code != 255) blisscam_keep_(d, 0);
        d->code = byte, d->block_left = (uint8_t)(byte - 1);
    } else if (d->code) {
        const blisscam_decoder ended = *d;
        *d = blisscam_new_decoder(d->buffer, d->room);
        if (ended.block_left || ended.length <= 4 || ended.crc != 0xDEBB20E3u)
            return BLISSCAM_GOT_DAMAGED;
        if (ended.length - 4 > d->room) return BLISSCAM_GOT_TOO_LONG;
        return blisscam_parse_(d->buffer, ended.length - 4, p);
    }
    return BLISSCAM_GOT_NOTHING;
}

#endif
