#include "hal/drivers/stock.h"

#include <errno.h>

int stock_never_bad(struct tephra_flash *flash, uint32_t block)
{
    (void)flash;
    (void)block;
    return 0;
}

int stock_cannot_mark(struct tephra_flash *flash, uint32_t block)
{
    (void)flash;
    (void)block;
    return -EOPNOTSUPP;
}

int stock_already_durable(struct tephra_flash *flash)
{
    (void)flash;
    return 0;
}

bool stock_is_whole_pages(const struct tephra_flash *flash, uint32_t offset, uint32_t length)
{
    return offset % flash->geometry.page_size == 0 && length % flash->geometry.page_size == 0;
}

int stock_worse_read(int first, int second)
{
    if (first < 0 || second < 0)
        return -EBADMSG;
    return first > second ? first : second;
}
