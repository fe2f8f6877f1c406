#include "hal/drivers/exercise.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LEAST_PATTERN = 256 };

void exercise_note(struct exercise *exercise, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(exercise->detail, sizeof exercise->detail, format, arguments);
    va_end(arguments);
}

int exercise_compare(struct exercise *exercise)
{
    for (uint32_t i = 0; i < exercise->length; i++) {
        if (exercise->buffer[i] != exercise->pattern[i]) {
            exercise_note(exercise, "byte %u reads %02X, not %02X", i, exercise->buffer[i],
                          exercise->pattern[i]);
            return -EBADMSG;
        }
    }
    return 0;
}

int exercise_erase(struct exercise *exercise)
{
    exercise_note(exercise, "block %u", exercise->block);
    return exercise->flash->ops->erase(exercise->flash, exercise->block);
}

int exercise_program(struct exercise *exercise)
{
    exercise_note(exercise, "%u bytes", exercise->length);
    return exercise->flash->ops->program(exercise->flash, exercise->block, 0, exercise->pattern,
                                         exercise->length);
}

int exercise_read(struct exercise *exercise)
{
    struct tephra_flash *flash = exercise->flash;
    const int result = flash->ops->read(flash, exercise->block, 0, exercise->buffer, exercise->length);
    return result < 0 ? result : exercise_compare(exercise);
}

static int find_good_block(struct exercise *exercise, const struct selftest *test)
{
    for (uint32_t i = 0; i < test->block_count; i++) {
        exercise->block = test->first_block + i;
        const int bad = exercise->flash->ops->is_bad(exercise->flash, exercise->block);
        if (bad <= 0)
            return bad;
    }
    return -ENOSPC;
}

static int run_steps(struct exercise *exercise, const struct selftest *test, const struct clock *clock,
                     const struct exercise_step *steps)
{
    for (const struct exercise_step *step = steps; step->name; step++) {
        exercise->detail[0] = '\0';
        memset(exercise->buffer, 0, exercise->length);
        const uint64_t started = clock_now(clock);
        const int result = step->run(exercise);
        selftest_report(test, clock, started, step->name, result,
                        exercise->detail[0] ? exercise->detail : NULL);
        if (result < 0 && result != -EOPNOTSUPP)
            return result;
    }
    return 0;
}

int exercise_run(struct driver *driver, const struct selftest *test, const struct clock *clock,
                 const struct exercise_step *steps)
{
    const struct tephra_geometry *geometry = &driver->flash.geometry;
    uint32_t length = geometry->page_size;
    while (length < LEAST_PATTERN && 2 * length <= geometry->block_size)
        length *= 2;
    uint8_t *bytes = malloc(2 * (size_t)length + driver->spare_size);
    if (!bytes)
        return -ENOMEM;
    /* No run of it repeats at a power of two, so a stuck address line shows. */
    for (uint32_t i = 0; i < length; i++)
        bytes[i] = (uint8_t)(i * 37 + i / 251);

    struct exercise exercise = {
        .flash = &driver->flash, .length = length, .pattern = bytes, .buffer = bytes + length};
    int result = find_good_block(&exercise, test);
    if (result == 0)
        result = run_steps(&exercise, test, clock, steps);
    free(bytes);
    return result;
}
