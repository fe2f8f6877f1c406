#include "tests/hal/drivers/raw_nand_rig.h"

#include "hal/drivers/fmc/fmc.h"
#include "hal/drivers/vvdn/vvdn.h"
#include "hal/sim/emulator/faults.h"
#include "hal/sim/models/fmc/model.h"
#include "hal/sim/models/vvdn/model.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static bool is_vvdn(const struct nand_rig *rig)
{
    return chip_spec(rig->chip)->geometry.type == TEPHRA_MLC;
}

static void plug_in_card(struct nand_rig *rig)
{
    cr_assert_eq((is_vvdn(rig) ? vvdn_model_create : fmc_model_create)(rig->chip, &rig->card), 0);
    cr_assert_eq(card_bus_open(rig->card, &rig->bus), 0);
    rig->flash = NULL;
}

struct nand_rig nand_rig_new(const char *chip)
{
    const struct chip_factory factory = {.seed = 1, .bad_count = 1, .bad_blocks = (const uint32_t[]){1}};
    struct nand_rig rig = {0};

    cr_assert_eq(chip_new(chip, &factory, &rig.chip, &rig.error), 0, "%s", rig.error.text);
    plug_in_card(&rig);
    return rig;
}

int nand_rig_open_driver(struct nand_rig *rig, const char *settings)
{
    struct driver_request request = {.clock = chip_clock(rig->chip)};
    struct driver *driver;

    cr_assert_eq(settings_parse(settings, &request.settings, NULL), 0);
    const int result = (is_vvdn(rig) ? vvdn_open : fmc_open)(rig->bus, &request, &driver, &rig->error);
    if (result == 0)
        rig->flash = &driver->flash;
    else
        plug_in_card(rig);
    return result;
}

static struct driver *driver_of(const struct nand_rig *rig)
{
    return (struct driver *)rig->flash;
}

void nand_rig_close_driver(struct nand_rig *rig)
{
    driver_of(rig)->ops->close(driver_of(rig));
    plug_in_card(rig);
}

struct nand_rig nand_rig_in_use(const char *chip, const char *settings)
{
    struct nand_rig rig = nand_rig_new(chip);

    cr_assert_eq(nand_rig_open_driver(&rig, settings), 0, "%s", rig.error.text);
    cr_assert_eq(nand_rig_erase(&rig, 0), 0, "%s", chip_last_violation(rig.chip));
    cr_assert_eq(nand_rig_program(&rig, 0, 0), 0, "%s", chip_last_violation(rig.chip));
    return rig;
}

void nand_rig_free(struct nand_rig *rig, uint64_t violations)
{
    if (rig->flash)
        nand_rig_close_driver(rig);
    rig->bus->ops->close(rig->bus);
    cr_assert_eq(chip_violations(rig->chip), violations, "last violation: %s",
                 chip_last_violation(rig->chip));
    chip_close(rig->chip);
}

void nand_rig_inject(struct nand_rig *rig, const char *fault)
{
    cr_assert_eq(chip_inject(rig->chip, fault, &rig->error), 0, "%s", rig->error.text);
}

struct chip_stats nand_rig_stats(const struct nand_rig *rig)
{
    struct chip_stats stats;
    chip_stats(rig->chip, &stats);
    return stats;
}

static uint8_t *contents_of(const struct nand_rig *rig, uint32_t block, uint32_t page)
{
    return texture_make(TEXTURE_NOISE, block * 1000 + page, rig->flash->geometry.page_size);
}

int nand_rig_erase(struct nand_rig *rig, uint32_t block)
{
    return rig->flash->ops->erase(rig->flash, block);
}

int nand_rig_program(struct nand_rig *rig, uint32_t block, uint32_t page)
{
    const uint32_t size = rig->flash->geometry.page_size;
    uint8_t *contents = contents_of(rig, block, page);
    const int result = rig->flash->ops->program(rig->flash, block, page * size, contents, size);
    free(contents);
    return result;
}

int nand_rig_read_part(struct nand_rig *rig, uint32_t block, uint32_t page, uint32_t offset, uint32_t length)
{
    uint8_t *contents = contents_of(rig, block, page), *data = texture_make(TEXTURE_ZEROS, 0, length);
    const int result = rig->flash->ops->read(rig->flash, block,
                                             page * rig->flash->geometry.page_size + offset, data, length);
    cr_assert(result < 0 || memcmp(data, contents + offset, length) == 0, "wrong bytes were read as good");
    free(contents);
    free(data);
    return result;
}

int nand_rig_read(struct nand_rig *rig, uint32_t block, uint32_t page)
{
    return nand_rig_read_part(rig, block, page, 0, rig->flash->geometry.page_size);
}

static void add_line(struct nand_rig *rig, const char *name, const char *between, const char *value)
{
    const size_t used = strlen(rig->report);
    (void)snprintf(rig->report + used, sizeof rig->report - used, "%s%s%s\n", name, between, value);
}

static void add_text(void *context, const char *key, const char *value)
{
    add_line(context, key, "=", value);
}

static void add_number(void *context, const char *key, uint64_t value)
{
    char text[24];
    (void)snprintf(text, sizeof text, "%" PRIu64, value);
    add_text(context, key, text);
}

static void add_step(void *context, const struct selftest_step *step)
{
    cr_assert(step->nanoseconds > 0 || step->result < 0, "%s was not timed", step->name);
    add_line(context, step->name, step->result < 0 ? " failed: " : ": ", step->detail ? step->detail : "");
}

int nand_rig_describe(struct nand_rig *rig)
{
    rig->report[0] = '\0';
    return driver_of(rig)->ops->describe(driver_of(rig), &(struct describer){rig, add_text, add_number});
}

int nand_rig_selftest(struct nand_rig *rig, uint32_t first_block, uint32_t block_count)
{
    rig->report[0] = '\0';
    return driver_of(rig)->ops->selftest(driver_of(rig),
                                         &(struct selftest){first_block, block_count, rig, add_step});
}
