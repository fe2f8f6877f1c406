#include "hal/drivers/vvdn/pages.h"

#include "hal/blank.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

enum {
    ALL_STEPS = (1 << VVDN_STEPS) - 1,
    SEAL_COLUMN = VVDN_STEPS * VVDN_STEP_STRIDE,
    MARK_COLUMN = VVDN_PAGE_SIZE, /* In the first and last page. ECC puts data byte 15964 there. */
    MARK_LENGTH = 2,              /* Of the read; the mark is its first byte. */
    MARK_READS = 3,
};

/* ---- Counting bits ---- */

static int differing_bits(const uint8_t *one, const uint8_t *other, size_t length)
{
    int bits = 0;
    for (size_t at = 0; at < length; at++)
        if (one[at] != other[at])
            bits += __builtin_popcount(one[at] ^ other[at]);
    return bits;
}

/* Stops counting once there are more than the ECC could mend. */
static int zero_bits(const uint8_t *bytes, size_t length)
{
    int bits = 0;
    if (bytes_are_blank(bytes, length))
        return 0;
    for (size_t at = 0; at < length && bits <= VVDN_STRENGTH; at++)
        bits += __builtin_popcount(bytes[at] ^ 0xFFU);
    return bits;
}

enum reference { AGAINST_DATA, AGAINST_ERASED };

/* Reads the held page raw, and returns the most bits in which a step differs from its corrected data, or,
 * parity included, from erased flash. One raw read reaches all but the last 420 bytes of data. */
static int compare_with_raw(struct vvdn_pages *pages, enum reference reference)
{
    const struct vvdn_memory *memory = pages->chips.engine.memory;

    int most = vvdn_chips_read_raw(&pages->chips, pages->held.block, pages->held.page, 0, VVDN_PAGE_SIZE);
    for (size_t step = 0; step < VVDN_STEPS && most >= 0; step++) {
        const uint8_t *raw = memory->raw + step * VVDN_STEP_STRIDE,
                      *data = memory->page + step * VVDN_STEP_SIZE;
        const size_t left = VVDN_PAGE_SIZE - step * VVDN_STEP_STRIDE;
        const int bits = reference == AGAINST_DATA ? differing_bits(raw, data, MIN(left, VVDN_STEP_SIZE))
                                                   : zero_bits(raw, MIN(left, VVDN_STEP_STRIDE));
        most = MAX(most, bits);
    }
    return most;
}

/* ---- Judging the page that was read ---- */

static int sample_corrections(struct vvdn_pages *pages)
{
    if (++pages->uncounted < pages->count_every)
        return 0;
    pages->uncounted = 0;
    const int bits = compare_with_raw(pages, AGAINST_DATA);
    if (bits < 0)
        return bits;
    pages->held.corrections = MIN(bits, VVDN_STRENGTH);
    return 0;
}

/* A programmed page without a seal is damaged, unless the seal's place is erased: then another program wrote
 * it, and there is only the ECC to trust. */
static int judge_programmed(struct vvdn_pages *pages)
{
    const int result = vvdn_chips_read_raw(&pages->chips, pages->held.block, pages->held.page, SEAL_COLUMN,
                                           VVDN_STEP_STRIDE);
    if (result == 0 && zero_bits(pages->chips.engine.memory->raw, VVDN_STEP_STRIDE) > VVDN_STRENGTH)
        pages->held.damaged_steps = ALL_STEPS;
    return result;
}

/* What the decoder makes of an erased page is unknown, so only a raw read can tell. */
static int judge_unsealed(struct vvdn_pages *pages)
{
    const int zeros = compare_with_raw(pages, AGAINST_ERASED);
    if (zeros < 0)
        return zeros;
    if (zeros > VVDN_STRENGTH)
        return judge_programmed(pages);
    memset(pages->chips.engine.memory->page, 0xFF, VVDN_PAGE_SIZE);
    pages->held.corrections = zeros;
    return 0;
}

static int fetch(struct vvdn_pages *pages, uint32_t block, uint32_t page)
{
    const struct vvdn_memory *memory = pages->chips.engine.memory;

    memset(&pages->held, 0, sizeof pages->held);
    pages->held.block = block;
    pages->held.page = page;
    int result = vvdn_chips_read(&pages->chips, block, page);
    if (result == 0 && vvdn_seal_is_present(memory->seal)) {
        pages->held.damaged_steps = vvdn_seal_check(memory->page, memory->seal);
        result = sample_corrections(pages);
    } else if (result == 0) {
        result = judge_unsealed(pages);
    }
    pages->held.valid = result == 0;
    return result;
}

int vvdn_pages_read(struct vvdn_pages *pages, const struct raw_nand_read *part, uint8_t *data)
{
    const uint32_t first = part->offset / VVDN_STEP_SIZE;
    const uint32_t last = (part->offset + part->length - 1) / VVDN_STEP_SIZE;
    const uint32_t steps = (2U << last) - (1U << first);

    if (!part->same_page || !pages->held.valid || pages->held.block != part->block ||
        pages->held.page != part->page) {
        const int result = fetch(pages, part->block, part->page);
        if (result < 0)
            return result;
    }
    memcpy(data, pages->chips.engine.memory->page + part->offset, part->length);
    return pages->held.damaged_steps & steps ? -EBADMSG : pages->held.corrections;
}

/* ---- Writing ---- */

int vvdn_pages_program(struct vvdn_pages *pages, uint32_t block, uint32_t page, const uint8_t *data)
{
    struct vvdn_memory *memory = pages->chips.engine.memory;

    pages->held.valid = false;
    memcpy(memory->page, data, VVDN_PAGE_SIZE);
    vvdn_seal_make(data, VVDN_STEP_SIZE, memory->seal);
    return vvdn_chips_program(&pages->chips, block, page);
}

int vvdn_pages_erase(struct vvdn_pages *pages, uint32_t block)
{
    pages->held.valid = false;
    return vvdn_chips_erase(&pages->chips, block);
}

/* ---- Factory marks ---- */

/* A mark is any zero bit in its byte, unless the bit is gone when read again, or the page has our seal, as on
 * a used card that has lost its table. */
static int page_has_mark(struct vvdn_pages *pages, uint32_t block, uint32_t page)
{
    const struct vvdn_memory *memory = pages->chips.engine.memory;
    uint8_t lasting = 0;

    for (unsigned reads = 0; reads < MARK_READS; reads++) {
        const int result = vvdn_chips_read_raw(&pages->chips, block, page, MARK_COLUMN, MARK_LENGTH);
        if (result < 0)
            return result;
        lasting |= memory->raw[0];
        if (lasting == 0xFF)
            return 0;
    }
    pages->held.valid = false;
    const int result = vvdn_chips_read(&pages->chips, block, page);
    return result < 0 ? result : !vvdn_seal_is_present(memory->seal);
}

int vvdn_pages_has_factory_mark(struct vvdn_pages *pages, uint32_t block)
{
    const int marked = page_has_mark(pages, block, 0);
    return marked != 0 ? marked : page_has_mark(pages, block, VVDN_PAGES_PER_BLOCK - 1);
}
