/* What a back end's describe and self-test report, as text to search. */
#ifndef TESTS_HAL_DRIVERS_FINDINGS_H
#define TESTS_HAL_DRIVERS_FINDINGS_H

#include "hal/driver.h"

struct findings {
    int result;
    char text[2048];
};

/* Lines of "key=value". */
struct findings findings_of_describe(struct driver *driver);

/* Lines of "step=passed", "step=skipped" or "step=failed". */
struct findings findings_of_selftest(struct driver *driver, uint32_t first_block, uint32_t block_count);

#endif
