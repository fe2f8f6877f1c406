/* What the drivers of raw NAND controllers share. Given calls for one page or block, it provides the flash
 * interface: runs split into pages, arguments checked, and the bad-block table on top.
 *
 * A driver with a backlog also gets a queue through the table, and needs no calls for one page. */
#ifndef HAL_DRIVERS_RAW_NAND_H
#define HAL_DRIVERS_RAW_NAND_H

#include "hal/backlog.h"
#include "hal/driver.h"
#include "hal/drivers/bbt.h"

#define RAW_NAND_SETTINGS "ignore-marks"

/* A part of one page. */
struct raw_nand_read {
    uint32_t block, page, offset, length;
    bool sequential; /* It follows on from the last read, so the rest of the page may be wanted next. */
    bool same_page; /* It lies further on in the page last read, so what was fetched then will do. Reading the
                       same bytes again must ask the chip again. */
};

struct raw_nand;

/* Results are as in hal/flash.h. Blocks count over the whole device, and every argument is in range.
 * With a backlog, any of the first three may be NULL, and its whole run then goes through backlog_run. */
struct raw_nand_ops {
    int (*read)(struct raw_nand *nand, const struct raw_nand_read *part, uint8_t *data);
    int (*program)(struct raw_nand *nand, uint32_t block, uint32_t page, const uint8_t *data);
    int (*erase)(struct raw_nand *nand, uint32_t block);
    int (*has_factory_mark)(struct raw_nand *nand, uint32_t block);
};

/* A driver puts this first in a zeroed struct of its own. Its calls finish before they return, so there is
 * nothing for a barrier to do. */
struct raw_nand {
    struct driver driver;
    const struct raw_nand_ops *ops;
    struct backlog *backlog; /* The driver's, ready before raw_nand_open, or NULL. It numbers blocks as `ops`
                                does, and gets only operations that are in range. */
    struct tephra_flash whole; /* Under the table. */
    struct bbt *table;
    bool ignore_marks;
    struct {
        uint32_t block, offset;
    } read_end;
};

/* Takes the geometry and other properties of the whole device from `properties`, opens the table, and fills
 * in driver.flash and driver.queue. A writable device that has no table yet is scanned for factory marks. */
int raw_nand_open(struct raw_nand *nand, const struct raw_nand_ops *ops,
                  const struct tephra_flash *properties, const struct driver_request *request,
                  struct tephra_error *error);

/* Describes the part of a run that lies in its first page, and remembers where that ends. A driver whose
 * reads go through its backlog may ask this as it starts on each page. */
struct raw_nand_read raw_nand_first_part(struct raw_nand *nand, uint32_t block, uint32_t offset,
                                         uint32_t length);

/* Also safe if raw_nand_open failed or was never called. */
void raw_nand_close(struct raw_nand *nand);

void raw_nand_describe(const struct raw_nand *nand, const struct describer *describer);

#endif
