#include "hal/drivers/raw_nand.h"

#include "hal/drivers/stock.h"
#include "hal/error.h"

#include <errno.h>

/* ---- Under the table ---- */

static struct raw_nand *owner_of(struct tephra_flash *whole)
{
    return (struct raw_nand *)(void *)((char *)whole - offsetof(struct raw_nand, whole));
}

static bool is_inside(const struct tephra_geometry *geometry, uint32_t block, uint32_t offset,
                      uint32_t length)
{
    return block < geometry->block_count && offset <= geometry->block_size &&
           length <= geometry->block_size - offset;
}

struct raw_nand_read raw_nand_first_part(struct raw_nand *nand, uint32_t block, uint32_t offset,
                                         uint32_t length)
{
    const uint32_t page_size = nand->whole.geometry.page_size;
    const uint32_t room = page_size - offset % page_size;
    struct raw_nand_read part = {.block = block,
                                 .page = offset / page_size,
                                 .offset = offset % page_size,
                                 .length = length < room ? length : room};

    if (block == nand->read_end.block && nand->read_end.offset > 0 && offset >= nand->read_end.offset) {
        part.same_page = part.page == (nand->read_end.offset - 1) / page_size;
        part.sequential = part.same_page || offset == nand->read_end.offset;
    }
    nand->read_end.block = block;
    nand->read_end.offset = offset + part.length;
    return part;
}

static int whole_read(struct tephra_flash *whole, uint32_t block, uint32_t offset, void *data,
                      uint32_t length)
{
    struct raw_nand *nand = owner_of(whole);
    int worst = 0;

    if (!is_inside(&whole->geometry, block, offset, length))
        return -EINVAL;
    if (!nand->ops->read && length > 0)
        return backlog_run(nand->backlog, TEPHRA_READ, block, offset, data, length);
    for (uint32_t done = 0; done < length;) {
        const struct raw_nand_read part = raw_nand_first_part(nand, block, offset + done, length - done);
        const int result = nand->ops->read(nand, &part, (uint8_t *)data + done);
        if (result < 0 && result != -EBADMSG)
            return result;
        worst = stock_worse_read(worst, result);
        done += part.length;
    }
    return worst;
}

static int whole_program(struct tephra_flash *whole, uint32_t block, uint32_t offset, const void *data,
                         uint32_t length)
{
    struct raw_nand *nand = owner_of(whole);
    const uint32_t page_size = whole->geometry.page_size;
    int result = 0;

    if (!is_inside(&whole->geometry, block, offset, length) || !stock_is_whole_pages(whole, offset, length))
        return -EINVAL;
    if (!nand->ops->program && length > 0)
        return backlog_run(nand->backlog, TEPHRA_PROGRAM, block, offset, data, length);
    for (uint32_t done = 0; done < length && result == 0; done += page_size)
        result = nand->ops->program(nand, block, (offset + done) / page_size, (const uint8_t *)data + done);
    return result;
}

static int whole_erase(struct tephra_flash *whole, uint32_t block)
{
    struct raw_nand *nand = owner_of(whole);
    return nand->ops->erase ? nand->ops->erase(nand, block)
                            : backlog_run(nand->backlog, TEPHRA_ERASE, block, 0, NULL, 0);
}

static int whole_has_factory_mark(struct tephra_flash *whole, uint32_t block)
{
    struct raw_nand *nand = owner_of(whole);
    return nand->ignore_marks ? 0 : nand->ops->has_factory_mark(nand, block);
}

static const struct tephra_flash_ops whole_ops = {
    .read = whole_read, .program = whole_program, .erase = whole_erase, .barrier = stock_already_durable};

/* ---- Over the table: a driver must be its own flash ---- */

static struct tephra_flash *table_of(struct tephra_flash *flash)
{
    return bbt_flash(((struct raw_nand *)flash)->table);
}

static int driver_read(struct tephra_flash *flash, uint32_t block, uint32_t offset, void *data,
                       uint32_t length)
{
    return table_of(flash)->ops->read(table_of(flash), block, offset, data, length);
}

static int driver_program(struct tephra_flash *flash, uint32_t block, uint32_t offset, const void *data,
                          uint32_t length)
{
    return table_of(flash)->ops->program(table_of(flash), block, offset, data, length);
}

static int driver_erase(struct tephra_flash *flash, uint32_t block)
{
    return table_of(flash)->ops->erase(table_of(flash), block);
}

static int driver_is_bad(struct tephra_flash *flash, uint32_t block)
{
    return table_of(flash)->ops->is_bad(table_of(flash), block);
}

static int driver_mark_bad(struct tephra_flash *flash, uint32_t block)
{
    return table_of(flash)->ops->mark_bad(table_of(flash), block);
}

static const struct tephra_flash_ops driver_flash_ops = {
    .read = driver_read,
    .program = driver_program,
    .erase = driver_erase,
    .is_bad = driver_is_bad,
    .mark_bad = driver_mark_bad,
    .barrier = stock_already_durable,
};

static int scan(struct raw_nand *nand, struct tephra_error *error)
{
    const int result = bbt_scan(nand->table);
    if (result == -EROFS)
        return fail(error, result,
                    "%u blocks seem marked bad, so it must hold other software's data; "
                    "to overwrite that and the factory's marks, add ,ignore-marks",
                    bbt_status(nand->table).bad_blocks);
    return result < 0 ? fail(error, result, "cannot read the bad-block marks: %s", flash_strerror(result))
                      : 0;
}

int raw_nand_open(struct raw_nand *nand, const struct raw_nand_ops *ops,
                  const struct tephra_flash *properties, const struct driver_request *request,
                  struct tephra_error *error)
{
    nand->ops = ops;
    nand->whole = *properties;
    nand->whole.ops = &whole_ops;
    nand->driver.applies_size = true;
    int result = settings_flag(&request->settings, "ignore-marks", &nand->ignore_marks, error);
    struct driver_request for_table = *request;
    for_table.overwrite |= nand->ignore_marks;
    if (result == 0)
        result = bbt_open(&nand->whole, whole_has_factory_mark, &for_table, &nand->table, error);
    if (result == 0 && !properties->read_only)
        result = scan(nand, error);
    if (result < 0)
        return result;
    nand->driver.flash = *bbt_flash(nand->table);
    nand->driver.flash.ops = &driver_flash_ops;
    if (nand->backlog)
        nand->driver.queue = bbt_queue(nand->table, &nand->backlog->queue);
    return 0;
}

void raw_nand_close(struct raw_nand *nand)
{
    bbt_close(nand->table);
}

void raw_nand_describe(const struct raw_nand *nand, const struct describer *describer)
{
    const struct bbt_status status = bbt_status(nand->table);

    describe_text(describer, "bad_block_table", status.generation ? "stored" : "not yet stored");
    if (status.generation == 0)
        return;
    describe_number(describer, "table_generation", status.generation);
    describe_number(describer, "table_bad_blocks", status.bad_blocks);
    describe_number(describer, "table_homes_left", status.good_hidden);
}
