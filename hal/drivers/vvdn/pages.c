#include "hal/drivers/vvdn/pages.h"

#include "hal/blank.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

enum {
    ALL_STEPS = (1 << VVDN_STEPS) - 1,
    SURVEY_COLUMN = (VVDN_STEPS + 1) * VVDN_STEP_STRIDE - VVDN_PAGE_SIZE, /* So as to end with the seal. */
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

/* ---- Raw reads of the held page. Each reaches 16384 of its bytes. ---- */

/* Sets the corrections to the most bits in which a step's data differs from what the ECC gave. */
static int count_corrections(struct vvdn_pages *pages)
{
    const struct vvdn_memory *memory = pages->chips.engine.memory;

    const int result =
        vvdn_chips_read_raw(&pages->chips, pages->held.block, pages->held.page, 0, VVDN_PAGE_SIZE);
    for (size_t step = 0; step < VVDN_STEPS && result == 0; step++) {
        const size_t at = step * VVDN_STEP_STRIDE;
        const int bits = differing_bits(memory->raw + at, memory->page + step * VVDN_STEP_SIZE,
                                        MIN(VVDN_PAGE_SIZE - at, VVDN_STEP_SIZE));
        pages->held.corrections = MAX(pages->held.corrections, MIN(bits, VVDN_STRENGTH));
    }
    return result;
}

/* Zero bits in the codewords at the end of the page, parity included. */
struct survey {
    int in_seal;
    int most; /* In any one, the seal's too. */
};

/* Any program leaves zeros here: ours the seal, and another program's at least the parity of its steps. */
static int take_survey(struct vvdn_pages *pages, struct survey *survey)
{
    const uint8_t *raw = pages->chips.engine.memory->raw;

    const int result = vvdn_chips_read_raw(&pages->chips, pages->held.block, pages->held.page, SURVEY_COLUMN,
                                           VVDN_PAGE_SIZE);
    if (result < 0)
        return result;
    size_t left = VVDN_PAGE_SIZE - VVDN_STEP_STRIDE;
    survey->most = survey->in_seal = zero_bits(raw + left, VVDN_STEP_STRIDE);
    while (left > 0) {
        const size_t length = MIN(left, VVDN_STEP_STRIDE);
        left -= length;
        const int zeros = zero_bits(raw + left, length);
        survey->most = MAX(survey->most, zeros);
    }
    return 0;
}

/* ---- Fetching a page ---- */

/* Holds the page as erased if the survey shows that it is. */
static bool hold_if_erased(struct vvdn_pages *pages, const struct survey *survey)
{
    pages->met_erased = survey->most <= VVDN_STRENGTH;
    if (pages->met_erased) {
        memset(pages->chips.engine.memory->page, 0xFF, VVDN_PAGE_SIZE);
        pages->held.corrections = survey->most;
    }
    return pages->met_erased;
}

/* What the decoder makes of an erased page is unknown, so only a raw read can tell. A programmed page without
 * a seal is damaged, unless the seal's place is erased: then another program wrote it, and there is only the
 * ECC to trust. */
static int judge_unsealed(struct vvdn_pages *pages)
{
    struct survey survey;

    const int result = take_survey(pages, &survey);
    if (result == 0 && !hold_if_erased(pages, &survey) && survey.in_seal > VVDN_STRENGTH)
        pages->held.damaged_steps = ALL_STEPS;
    return result;
}

static int fetch_through_ecc(struct vvdn_pages *pages)
{
    const struct vvdn_memory *memory = pages->chips.engine.memory;

    const int result = vvdn_chips_read(&pages->chips, pages->held.block, pages->held.page);
    if (result < 0)
        return result;
    if (!vvdn_seal_is_present(memory->seal))
        return judge_unsealed(pages);
    pages->held.damaged_steps = vvdn_seal_check(memory->page, memory->seal);
    if (++pages->uncounted < pages->count_every)
        return 0;
    pages->uncounted = 0;
    return count_corrections(pages);
}

/* Erased pages come in runs, as when a mount looks at one unused block after another. */
static int fetch_expecting_erased(struct vvdn_pages *pages)
{
    struct survey survey;

    const int result = take_survey(pages, &survey);
    return result < 0 || hold_if_erased(pages, &survey) ? result : fetch_through_ecc(pages);
}

static int fetch(struct vvdn_pages *pages, uint32_t block, uint32_t page)
{
    memset(&pages->held, 0, sizeof pages->held);
    pages->held.block = block;
    pages->held.page = page;
    const int result = pages->met_erased ? fetch_expecting_erased(pages) : fetch_through_ecc(pages);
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
