/* What is known of a device's bad blocks, from copies of the table and from the factory's marks.
 * Marks are only ever added, and the factory's is read only for a block that no copy has spoken for. */
#ifndef HAL_DRIVERS_BBT_MARKS_H
#define HAL_DRIVERS_BBT_MARKS_H

#include "hal/driver.h"
#include "hal/drivers/bbt_record.h"

/* Returns 1 if the block carries the factory's mark, 0 if not, or a negative errno value. */
typedef int bbt_factory_mark_fn(struct tephra_flash *raw, uint32_t block);

struct bbt_marks {
    struct tephra_flash *raw;
    bbt_factory_mark_fn *factory_mark;
    struct block_range window; /* No block outside it is read. */
    uint32_t count;            /* Of the bits set in `bad`... */
    uint32_t found;            /* ...and of those that reading a factory mark has set. */
    uint8_t *bad, *known;      /* Zeroed at first, with a bit for each block before the window's end. */
};

bool bbt_marks_has(const struct bbt_marks *marks, uint32_t block);
void bbt_marks_add(struct bbt_marks *marks, uint32_t block);

/* Takes in a copy of any table of this device. Returns how many blocks it lists before the window's end. */
uint32_t bbt_marks_adopt(struct bbt_marks *marks, const struct bbt_record *record);

/* If the window has been in use, takes in every copy that lies in it. `bytes` has room for one. */
int bbt_marks_inherit(struct bbt_marks *marks, uint8_t *bytes);

/* Returns 1 if the block is bad, else 0, and reads its factory mark if need be. */
int bbt_marks_ask(struct bbt_marks *marks, uint32_t block);

/* Asks for every block of the window. -EROFS: over a quarter of them seem marked. */
int bbt_marks_scan(struct bbt_marks *marks);

#endif
