#include "hal/sim/emulator/array.h"

#include "hal/blank.h"
#include "hal/sim/emulator/sense.h"
#include "hal/sim/emulator/write.h"

#include <errno.h>

static int begin_page(struct chip *chip, uint32_t number, uint32_t page, struct block *block)
{
    if (chip_is_nor(chip)) {
        chip_violation(chip, "NOR has no raw pages");
        return -EINVAL;
    }
    uint32_t size = chip->spec->geometry.page_size;
    return chip_begin(chip, number, (uint64_t)page * size, size, block);
}

/* What a model has finished is in the cells, so a cut can no longer undo it. */
static int made_safe(struct chip *chip, int result)
{
    state_add(&chip->state, WORD_BARRIERS, 1);
    return result;
}

int chip_read_page(struct chip *chip, uint32_t block, uint32_t page, uint8_t *raw)
{
    struct block record;
    int result = begin_page(chip, block, page, &record);
    return result < 0 ? result : sense_page(chip, &record, page, raw);
}

/* A chip with its own ECC may add parity to a mark, so only the data must be blank. */
static bool is_only_a_mark(const struct chip *chip, const uint8_t *raw)
{
    const struct chip_spec *spec = chip->spec;
    return !spec->needs_table && !bytes_are_blank(raw + spec->layout.mark_offset, spec->layout.mark_size) &&
           bytes_are_blank(raw, spec->geometry.page_size);
}

int chip_program_page(struct chip *chip, uint32_t block, uint32_t page, const uint8_t *raw)
{
    struct block record;
    int result = begin_page(chip, block, page, &record);
    if (result < 0)
        return result;
    if (page == 0 && is_only_a_mark(chip, raw))
        return write_mark(chip, &record);
    uint32_t size = chip->spec->geometry.page_size;
    const struct program program = {.offset = page * size, .length = size, .bytes = raw, .is_raw = true};
    return made_safe(chip, write_program(chip, &record, &program));
}

void chip_encode_page(struct chip *chip, uint8_t *raw)
{
    page_codec_encode(chip->cells.codec, raw);
}

int chip_correct_page(struct chip *chip, uint8_t *raw)
{
    return page_codec_correct(chip->cells.codec, raw);
}

int chip_read_bytes(struct chip *chip, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    struct block record;
    int result = chip_begin(chip, block, offset, length, &record);
    return result < 0 ? result : sense_data(chip, &record, offset, data, length);
}

int chip_program_bytes(struct chip *chip, uint32_t block, uint32_t offset, const void *data, uint32_t length)
{
    if (!chip_is_nor(chip))
        return chip_violation(chip, "NAND is programmed by the page");
    struct block record;
    int result = chip_begin(chip, block, offset, length, &record);
    if (result < 0)
        return result;
    const struct program program = {.offset = offset, .length = length, .bytes = data};
    return made_safe(chip, write_program(chip, &record, &program));
}

int chip_erase(struct chip *chip, uint32_t block)
{
    struct block record;
    int result = chip_begin(chip, block, 0, 0, &record);
    return result < 0 ? result : made_safe(chip, write_erase(chip, &record));
}

int chip_barrier(struct chip *chip, bool sync_file)
{
    if (!chip->powered)
        return -ENODEV;
    if (chip->read_only)
        return 0;
    state_add(&chip->state, WORD_BARRIERS, 1);
    return sync_file ? chip->cells.store->ops->sync(chip->cells.store) : 0;
}

static bool is_within_chip(const struct chip *chip, uint32_t block, uint32_t offset, uint32_t length)
{
    const struct tephra_geometry *geometry = &chip->spec->geometry;
    return block < geometry->block_count && (uint64_t)offset + length <= geometry->block_size;
}

int chip_peek(struct chip *chip, uint32_t block, uint32_t offset, void *data, uint32_t length)
{
    if (!is_within_chip(chip, block, offset, length))
        return -EINVAL;
    struct block record = state_block(&chip->state, block);
    return cells_read(&chip->cells, &record, offset, data, length);
}

static uint64_t stir(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 29;
}

uint64_t chip_fingerprint(struct chip *chip, uint32_t block)
{
    struct block record = state_block(&chip->state, block);
    const struct weak *weak = &record.weak;
    const bool has_aged = weak->seen && weak->tear >= CHIP_TEAR_READS_ONCE && weak->tear <= CHIP_TEAR_EMERGES;
    const uint32_t facts[] = {block,     record.health, record.fill,    weak->start,
                              weak->end, weak->tear,    weak->by_erase, has_aged};
    uint64_t hash = 1, words[64] = {0};
    for (size_t i = 0; i < sizeof facts / sizeof *facts; i++)
        hash = stir(hash, facts[i]);
    for (uint32_t offset = 0; offset < record.fill; offset += sizeof words) {
        const uint32_t left = record.fill - offset;
        cells_read(&chip->cells, &record, offset, words, left < sizeof words ? left : sizeof words);
        for (size_t i = 0; i < sizeof words / sizeof *words; i++)
            hash = stir(hash, words[i]);
    }
    return hash;
}

int chip_poke(struct chip *chip, uint32_t block, uint32_t offset, const void *data, uint32_t length)
{
    if (!is_within_chip(chip, block, offset, length) || length == 0)
        return -EINVAL;
    if (chip->read_only)
        return -EROFS;
    struct block record = state_block(&chip->state, block);
    int result = cells_write(&chip->cells, &record, offset, data, length);
    state_save_block(&chip->state, &record);
    return result;
}
