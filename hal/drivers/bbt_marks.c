#include "hal/drivers/bbt_marks.h"

#include "hal/blank.h"

#include <errno.h>

/* A volume always has data in one of its first few blocks. */
enum { BLOCKS_SAMPLED = 8 };

static bool has_bit(const uint8_t *bitmap, uint32_t block)
{
    return bitmap[block / 8] >> block % 8 & 1;
}

static void set_bit(uint8_t *bitmap, uint32_t block)
{
    bitmap[block / 8] |= (uint8_t)(1U << block % 8);
}

bool bbt_marks_has(const struct bbt_marks *marks, uint32_t block)
{
    return has_bit(marks->bad, block);
}

void bbt_marks_add(struct bbt_marks *marks, uint32_t block)
{
    marks->count += !has_bit(marks->bad, block);
    set_bit(marks->bad, block);
}

uint32_t bbt_marks_adopt(struct bbt_marks *marks, const struct bbt_record *record)
{
    uint32_t listed = 0;
    for (uint32_t block = 0; block < record->blocks.end && block < marks->window.end; block++) {
        if (block >= record->blocks.first)
            set_bit(marks->known, block);
        if (has_bit(record->bitmap, block)) {
            bbt_marks_add(marks, block);
            listed++;
        }
    }
    return listed;
}

static int is_in_use(const struct bbt_marks *marks, uint8_t *bytes)
{
    struct tephra_flash *raw = marks->raw;
    for (uint32_t i = 0; i < BLOCKS_SAMPLED && marks->window.first + i < marks->window.end; i++) {
        const int result = raw->ops->read(raw, marks->window.first + i, 0, bytes, raw->geometry.page_size);
        if (result < 0 && result != -EBADMSG)
            return result;
        if (result >= 0 && !bytes_are_blank(bytes, raw->geometry.page_size))
            return 1;
    }
    return 0;
}

static int inherit_from(struct bbt_marks *marks, uint32_t block, uint8_t *bytes)
{
    struct tephra_flash *raw = marks->raw;
    struct bbt_record record;

    int result = raw->ops->read(raw, block, 0, bytes, BBT_MAGIC_SIZE);
    if ((result >= 0 || result == -EBADMSG) && bbt_record_has_magic(bytes)) {
        result = bbt_record_read(raw, block, bytes);
        if (result < 0 && result != -EBADMSG)
            return result;
        /* A copy that is not where its table lives is only data, such as a dump of another chip. */
        if (bbt_record_decode(bytes, &raw->geometry, &record) == 0 && block < record.blocks.end &&
            record.blocks.end - block <= BBT_BLOCKS)
            bbt_marks_adopt(marks, &record);
    }
    return result < 0 && result != -EBADMSG ? result : 0;
}

int bbt_marks_inherit(struct bbt_marks *marks, uint8_t *bytes)
{
    int result = is_in_use(marks, bytes);
    if (result <= 0)
        return result;
    for (uint32_t block = marks->window.first; block < marks->window.end && result >= 0; block++)
        result = inherit_from(marks, block, bytes);
    return result;
}

int bbt_marks_ask(struct bbt_marks *marks, uint32_t block)
{
    if (!has_bit(marks->known, block)) {
        const int marked = marks->factory_mark(marks->raw, block);
        if (marked < 0)
            return marked;
        if (marked) {
            bbt_marks_add(marks, block);
            marks->found++;
        }
        set_bit(marks->known, block);
    }
    return has_bit(marks->bad, block);
}

int bbt_marks_scan(struct bbt_marks *marks)
{
    for (uint32_t block = marks->window.first; block < marks->window.end; block++) {
        const int result = bbt_marks_ask(marks, block);
        if (result < 0)
            return result;
    }
    /* No factory ships so many. They are data or noise, and storing them would cost good blocks for ever. */
    return marks->found > (marks->window.end - marks->window.first) / 4 ? -EROFS : 0;
}
