#include "hal/sim/emulator/underway.h"

#include "hal/sim/emulator/chance.h"
#include "hal/sim/emulator/write.h"

struct chip_underway chip_underway(const struct chip *chip)
{
    return chip->underway;
}

void chip_set_underway(struct chip *chip, struct chip_underway underway)
{
    chip->underway = underway;
}

/* Finishes some of its pages, and tears the next. */
static void interrupt_program(struct chip *chip, struct block *block, const struct chip_change *change)
{
    const uint32_t pages = chip_pages_in(chip, change->offset, change->length);
    struct program page = {.offset = change->offset, .bytes = change->bytes};
    for (uint32_t whole = pages > 1 ? chance_below(&chip->state, pages) : 0;; whole--) {
        page.length = chip_first_part(chip, page.offset, change->offset + change->length - page.offset);
        if (whole == 0)
            break;
        if (write_program(chip, block, &page) < 0)
            return;
        page.offset += page.length;
        page.bytes += page.length;
    }
    write_torn_program(chip, block, &page);
}

void tear_underway(struct chip *chip)
{
    for (size_t i = 0; i < chip->underway.count; i++) {
        const struct chip_change *change = &chip->underway.changes[i];
        if (change->kind == CHIP_NO_CHANGE)
            continue;
        struct block block = state_block(&chip->state, change->block);
        if (change->kind == CHIP_ERASING)
            write_torn_erase(chip, &block);
        else
            interrupt_program(chip, &block, change);
    }
    chip->underway = (struct chip_underway){0};
}
