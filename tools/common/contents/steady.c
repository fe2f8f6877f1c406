#include "tools/common/contents/steady.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "hal/device.h"

enum {
    BALLOT_BYTES = 256, /* Of NOR, whose pages are too small to vote on one by one. */
    WINNING_LEAD = 7,   /* By so many reads a bit's value must beat the other. */
    MOST_READS = 127,
};

/* Bytes that one call of the device reads. */
struct span {
    struct tephra_flash *flash;
    bool is_raw;
    uint32_t unit, offset, length;
    uint8_t *data;
};

static bool has_ecc(const struct span *span)
{
    return !span->is_raw && span->flash->geometry.type != TEPHRA_NOR;
}

static int read_once(const struct span *span, uint8_t *data)
{
    struct tephra_flash *flash = span->flash;
    const int result =
        span->is_raw ? device_read_raw(flash, span->unit, span->offset / flash->geometry.page_size, data)
                     : flash->ops->read(flash, span->unit, span->offset, data, span->length);
    return MIN(result, 0);
}

struct poll {
    uint8_t *latest;  /* The bytes of the latest read. */
    uint8_t *against; /* For each bit, how many reads differ from the one in the span. */
    unsigned reads;
    bool is_unanimous;
};

static void count_votes(struct poll *poll, const struct span *span)
{
    poll->reads++;
    for (size_t byte = 0; byte < span->length; byte++) {
        const unsigned differing = span->data[byte] ^ poll->latest[byte];
        poll->is_unanimous &= differing == 0;
        for (unsigned bit = 0; differing >> bit; bit++)
            if (differing >> bit & 1)
                poll->against[byte * CHAR_BIT + bit]++;
    }
}

static bool is_decided(const struct poll *poll, const struct span *span)
{
    if (poll->reads < WINNING_LEAD || poll->is_unanimous)
        return poll->reads >= WINNING_LEAD;
    if (has_ecc(span))
        return false; /* A vote keeps the errors that are in the cells, which one lucky read would correct. */
    for (size_t bit = 0; bit < (size_t)span->length * CHAR_BIT; bit++)
        if (abs((int)poll->reads - 2 * poll->against[bit]) < WINNING_LEAD)
            return false;
    return true;
}

static int run_poll(struct poll *poll, const struct span *span)
{
    int result = 0;
    bool decided = false;
    while (!decided && poll->reads < MOST_READS) {
        result = read_once(span, poll->latest);
        if (result < 0 && result != -EBADMSG)
            return result;
        if (result == 0 && has_ecc(span)) {
            memcpy(span->data, poll->latest, span->length);
            return 0;
        }
        count_votes(poll, span);
        decided = is_decided(poll, span);
    }
    for (size_t bit = 0; !poll->is_unanimous && bit < (size_t)span->length * CHAR_BIT; bit++)
        if (2U * poll->against[bit] > poll->reads)
            span->data[bit / CHAR_BIT] ^= (uint8_t)(1U << bit % CHAR_BIT);
    return decided ? result : -EBADMSG;
}

/* The span holds a first read, which is in doubt. */
static int settle(const struct span *span)
{
    uint8_t *room = calloc(span->length, 1 + CHAR_BIT);
    if (!room)
        return -ENOMEM;
    struct poll poll = {room, room + span->length, .reads = 1, .is_unanimous = true};
    const int result = run_poll(&poll, span);
    free(room);
    return result;
}

static int settle_in_pieces(const struct span *whole)
{
    const uint32_t size = has_ecc(whole) ? whole->flash->geometry.page_size : BALLOT_BYTES;
    struct span piece = *whole;
    int worst = 0;
    for (uint32_t done = 0; done < whole->length; done += piece.length) {
        piece.offset = whole->offset + done;
        piece.length = MIN(whole->length - done, size - piece.offset % size);
        piece.data = whole->data + done;
        const int result = settle(&piece);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = MIN(worst, result);
    }
    return worst;
}

/* -EBADMSG: a second read differs. */
static int confirm(const struct span *span)
{
    uint8_t *second = malloc(span->length);
    int result = second ? read_once(span, second) : -ENOMEM;
    if (result == 0 && memcmp(second, span->data, span->length) != 0)
        result = -EBADMSG;
    free(second);
    return result;
}

/* Once there is noise, even the bits on which two reads agree may be wrong in both. */
static int read_span(const struct span *span)
{
    int result = read_once(span, span->data);
    if (result == 0 && !has_ecc(span))
        result = confirm(span);
    if (result != -EBADMSG)
        return result;
    return span->is_raw ? settle(span) : settle_in_pieces(span);
}

int steady_read(struct tephra_flash *flash, uint32_t unit, uint32_t offset, void *data, uint32_t length)
{
    return read_span(&(struct span){flash, false, unit, offset, length, data});
}

int steady_read_raw(struct tephra_flash *flash, uint32_t unit, uint32_t page, void *data, uint32_t length)
{
    return read_span(&(struct span){flash, true, unit, page * flash->geometry.page_size, length, data});
}
