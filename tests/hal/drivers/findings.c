#include "tests/hal/drivers/findings.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static void add_text(void *context, const char *key, const char *value)
{
    struct findings *findings = context;
    const size_t used = strlen(findings->text);
    (void)snprintf(findings->text + used, sizeof findings->text - used, "%s=%s\n", key, value);
}

static void add_number(void *context, const char *key, uint64_t value)
{
    char text[24];
    (void)snprintf(text, sizeof text, "%" PRIu64, value);
    add_text(context, key, text);
}

static void add_step(void *context, const struct selftest_step *step)
{
    add_text(context, step->name,
             step->result == 0             ? "passed"
             : step->result == -EOPNOTSUPP ? "skipped"
                                           : "failed");
}

struct findings findings_of_describe(struct driver *driver)
{
    struct findings findings = {0};
    findings.result = driver->ops->describe(driver, &(struct describer){&findings, add_text, add_number});
    return findings;
}

struct findings findings_of_selftest(struct driver *driver, uint32_t first_block, uint32_t block_count)
{
    struct findings findings = {0};
    findings.result =
        driver->ops->selftest(driver, &(struct selftest){first_block, block_count, &findings, add_step});
    return findings;
}
