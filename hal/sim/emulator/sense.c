#include "hal/sim/emulator/sense.h"

#include "hal/sim/emulator/chance.h"

#include <errno.h>
#include <string.h>
#include <sys/param.h>

#define SURE_STRENGTH 8 /* From here up a code notices all but one in millions of hopeless steps. */
#define GARBLE_TRIES 64
#define NOR_GARBLE_STRIDE 8 /* One byte in this many is changed. */
#define FLIP_STRIDE 37      /* A prime that divides no step's size, so that flips land in different bytes. */

enum view { VIEW_STORED, VIEW_BLANK, VIEW_GARBLED };

/* Flips a bit in each of `count` data bytes of every step. More flips of one pattern include the fewer. */
static void flip_in_steps(const struct chip *chip, uint8_t *raw, uint64_t count, uint64_t pattern)
{
    const struct chip_layout *layout = &chip->spec->layout;
    uint32_t flips = (uint32_t)MIN(count, layout->step_size);
    for (uint32_t step = 0; flips && step < chip->spec->geometry.page_size / layout->step_size; step++) {
        uint64_t choice = chance_fixed(&chip->state, pattern + step);
        uint32_t first = (uint32_t)(choice % layout->step_size);
        uint8_t *data = raw + step * layout->data_stride;
        for (uint32_t i = 0; i < flips; i++)
            data[(first + i * FLIP_STRIDE) % layout->step_size] ^=
                (uint8_t)(1U << (choice >> (16 + i % 45) & 7));
    }
}

static void garble_nor(struct chip *chip, uint8_t *bytes, uint32_t length, uint64_t pattern)
{
    for (uint32_t start = 0; start < length; start += NOR_GARBLE_STRIDE) {
        uint64_t choice = chance_fixed(&chip->state, pattern + start);
        bytes[start + (choice >> 8) % MIN(NOR_GARBLE_STRIDE, length - start)] ^= (uint8_t)(1U << choice % 8);
    }
}

void garble(struct chip *chip, uint8_t *bytes, uint32_t length)
{
    if (chip_is_nor(chip)) {
        garble_nor(chip, bytes, length, chance_roll(&chip->state));
        return;
    }
    /* A weak code often takes many errors for a few, so go on until it notices. */
    for (int tries = 0; tries < GARBLE_TRIES; tries++) {
        flip_in_steps(chip, bytes, 2 * chip->spec->layout.strength + 3, chance_roll(&chip->state));
        if (chip->spec->layout.strength >= SURE_STRENGTH || page_codec_rejects(chip->cells.codec, bytes))
            return;
    }
}

/* Unreadable NOR is wrong in the same bits at each read, or else a vote among reads would restore it. */
static void show_garbled(struct chip *chip, uint8_t *bytes, uint32_t length)
{
    if (chip_is_nor(chip))
        garble_nor(chip, bytes, length, 0);
    else
        garble(chip, bytes, length);
}

/* How the cells that a cut left weak look to this read. A cut erase leaves the old contents stored. */
static enum view view_weak(struct chip *chip, struct weak *weak)
{
    uint32_t power_up = (uint32_t)state_get(&chip->state, WORD_POWER_UPS) + 1;
    bool first_read = weak->seen == 0;
    if (first_read)
        weak->seen = power_up;
    bool aged = weak->seen != power_up;
    enum view done = weak->by_erase ? VIEW_BLANK : VIEW_STORED;
    enum view not_begun = weak->by_erase ? VIEW_STORED : VIEW_BLANK;
    switch (weak->tear) {
    case CHIP_TEAR_ECC_ERROR:
        return weak->by_erase ? VIEW_GARBLED : VIEW_STORED;
    case CHIP_TEAR_UNSTABLE:
        return (enum view)chance_below(&chip->state, VIEW_GARBLED + 1);
    case CHIP_TEAR_READS_ONCE:
        return first_read ? done : VIEW_GARBLED;
    case CHIP_TEAR_FADES:
        return aged ? VIEW_GARBLED : done;
    case CHIP_TEAR_VANISHES:
        return aged ? not_begun : done;
    case CHIP_TEAR_EMERGES:
        return aged ? done : not_begun;
    case CHIP_TEAR_LOOKS_ERASED:
        return VIEW_BLANK;
    default:
        return VIEW_STORED;
    }
}

/* The view that one read has of the weak cells in its run. */
static enum view view_of(struct chip *chip, struct block *block, uint32_t offset, uint32_t length)
{
    return block_is_weak_in(block, offset, length) ? view_weak(chip, &block->weak) : VIEW_STORED;
}

static void apply_view(struct chip *chip, enum view view, uint8_t *bytes, uint32_t length)
{
    if (view == VIEW_BLANK)
        memset(bytes, 0xFF, length);
    else if (view == VIEW_GARBLED)
        show_garbled(chip, bytes, length);
}

/* Whether a fault of this one page spoils this read of it. */
static bool page_fails(struct chip *chip, const struct block *block, uint32_t page)
{
    enum page_fault fault = state_page_fault(&chip->state, block->number, page, 1);
    return fault == PAGE_KILLED || (fault == PAGE_UNSTEADY && chance_below(&chip->state, 2));
}

static bool is_unreadable(struct chip *chip, const struct block *block, uint32_t page, bool erased)
{
    uint64_t wrong_ecc = state_get(&chip->state, WORD_WRONG_ECC);
    return wrong_ecc == WRONG_ECC_ALL || (wrong_ecc == WRONG_ECC_WRITTEN && !erased) ||
           page_fails(chip, block, page);
}

static void flip_page(struct chip *chip, struct block *block, uint32_t page, bool erased, uint8_t *raw)
{
    uint64_t flips = state_get(&chip->state, WORD_ALWAYS_FLIP);
    uint64_t reads_per_flip = state_get(&chip->state, WORD_READ_DISTURB);
    if (reads_per_flip) {
        flips += block->reads / reads_per_flip;
        block->reads += block->reads < UINT32_MAX;
    }
    uint64_t place = (uint64_t)block->number << 32 | page;
    flip_in_steps(chip, raw, flips, chance_fixed(&chip->state, place) + block->erase_count);
    chance_flip_bits(&chip->state, WORD_BITFLIP, raw, chip_raw_size(chip));
    if (erased)
        chance_flip_bits(&chip->state, WORD_ERASED_BITFLIP, raw, chip_raw_size(chip));
}

/* The factory uses each byte and page that it may, so that a driver which checks only some misses blocks. */
static void show_mark(const struct chip *chip, const struct block *block, uint32_t page, bool erased,
                      uint8_t *raw)
{
    const struct chip_layout *layout = &chip->spec->layout;
    uint8_t *mark = raw + layout->mark_offset;
    if (erased || !chip->spec->needs_table)
        memset(mark, 0xFF, layout->mark_size);
    if ((block->health & HEALTH_MARKED) && page == 0)
        memset(mark, 0, layout->mark_size);
    if ((block->health & HEALTH_FACTORY_BAD) && page == (block->number % 2 ? layout->other_mark_page : 0))
        mark[block->number / 2 % layout->mark_size] = 0;
}

static int show_page(struct chip *chip, struct block *block, uint32_t page, enum view view, uint8_t *raw)
{
    int result = cells_read_raw(&chip->cells, block, page, raw);
    if (result < 0)
        return result;
    uint32_t size = chip->spec->geometry.page_size;
    if (!block_is_weak_in(block, page * size, size))
        view = VIEW_STORED;
    bool erased = page * size >= block->fill || view == VIEW_BLANK;
    apply_view(chip, is_unreadable(chip, block, page, erased) ? VIEW_GARBLED : view, raw,
               chip_raw_size(chip));
    flip_page(chip, block, page, erased, raw);
    show_mark(chip, block, page, erased, raw);
    return 0;
}

static void count_read(struct chip *chip, uint32_t offset, uint32_t length)
{
    state_add(&chip->state, WORD_PAGE_READS, chip_pages_in(chip, offset, length));
    state_add(&chip->state, WORD_BYTES_READ, length);
}

int sense_page(struct chip *chip, struct block *block, uint32_t page, uint8_t *raw)
{
    uint32_t size = chip->spec->geometry.page_size;
    count_read(chip, page * size, size);
    int result = show_page(chip, block, page, view_of(chip, block, page * size, size), raw);
    state_save_reads(&chip->state, block);
    return result;
}

/* Whether a run reads exactly as stored, with nothing for the ECC to do. */
static bool is_plain(const struct chip *chip, const struct block *block, uint32_t offset, uint32_t length)
{
    for (enum word fault = WORD_BITFLIP; fault <= WORD_WRONG_ECC; fault++)
        if (state_get(&chip->state, fault))
            return false;
    if (state_get(&chip->state, WORD_FAULTY_COUNT) &&
        state_page_fault(&chip->state, block->number, offset / chip->spec->program_size,
                         chip_pages_in(chip, offset, length)) != PAGE_SOUND)
        return false;
    bool has_stored_parity =
        offset < block->fill && (offset + length - 1) / chip->spec->geometry.page_size >= block->parity_from;
    return !has_stored_parity && !block_is_weak_in(block, offset, length) && !block->health;
}

static int decode_nand(struct chip *chip, struct block *block, enum view view, uint32_t offset, uint8_t *data,
                       uint32_t length)
{
    uint32_t size = chip->spec->geometry.page_size;
    int result = show_page(chip, block, offset / size, view, chip->page);
    if (result < 0)
        return result;
    result = page_codec_correct(chip->cells.codec, chip->page);
    page_codec_split(chip->cells.codec, chip->page, chip->other_page, NULL);
    memcpy(data, chip->other_page + offset % size, length);
    return result;
}

static int sense_nand(struct chip *chip, struct block *block, uint32_t offset, uint8_t *data, uint32_t length)
{
    enum view view = view_of(chip, block, offset, length);
    int most = 0;
    bool failed = false;
    for (uint32_t done = 0, part; done < length; done += part) {
        part = chip_first_part(chip, offset + done, length - done);
        int result = is_plain(chip, block, offset + done, part)
                         ? cells_read(&chip->cells, block, offset + done, data + done, part)
                         : decode_nand(chip, block, view, offset + done, data + done, part);
        if (result < 0 && result != -EBADMSG)
            return result;
        failed |= result < 0;
        most = MAX(most, result);
    }
    return failed ? -EBADMSG : most;
}

static int sense_nor(struct chip *chip, struct block *block, uint32_t offset, uint8_t *data, uint32_t length)
{
    int result = cells_read(&chip->cells, block, offset, data, length);
    if (result < 0)
        return result;
    uint32_t end = offset + length;
    if (block_is_weak_in(block, offset, length)) {
        uint32_t start = MAX(offset, block->weak.start);
        apply_view(chip, view_weak(chip, &block->weak), data + (start - offset),
                   MIN(end, block->weak.end) - start);
    }
    for (uint32_t done = 0, part; done < length; done += part) {
        part = chip_first_part(chip, offset + done, length - done);
        if (page_fails(chip, block, (offset + done) / chip->spec->program_size))
            show_garbled(chip, data + done, part);
    }
    chance_flip_bits(&chip->state, WORD_BITFLIP, data, length);
    uint32_t erased_from = MAX(offset, block->fill);
    if (erased_from < end)
        chance_flip_bits(&chip->state, WORD_ERASED_BITFLIP, data + (erased_from - offset), end - erased_from);
    return 0;
}

int sense_data(struct chip *chip, struct block *block, uint32_t offset, uint8_t *data, uint32_t length)
{
    if (length == 0)
        return 0;
    count_read(chip, offset, length);
    if (is_plain(chip, block, offset, length))
        return cells_read(&chip->cells, block, offset, data, length);
    int result = (chip_is_nor(chip) ? sense_nor : sense_nand)(chip, block, offset, data, length);
    state_save_reads(&chip->state, block);
    return result;
}
