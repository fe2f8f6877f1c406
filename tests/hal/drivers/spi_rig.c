#include "tests/hal/drivers/spi_rig.h"

#include "hal/drivers/spi_nand/spi_nand.h"
#include "hal/drivers/spi_nor/spi_nor.h"
#include "hal/sim/models/spi/nand_parts.h"

#include <stdlib.h>

static int rig_transfer(struct spi_bus *bus, const struct spi_message *message)
{
    struct spi_rig *rig = (struct spi_rig *)bus;
    if (rig->messages_to_mishap > 0 && --rig->messages_to_mishap == 0) {
        if (rig->mishap == MISHAP_LOSE_MESSAGE)
            return -ECOMM;
        if (rig->mishap == MISHAP_RESTART)
            spi_nand_model_restart(rig->model);
        rig->model->board = (struct spi_board){.unplugged = rig->mishap <= MISHAP_UNPLUG_LOW,
                                               .floats_low = rig->mishap == MISHAP_UNPLUG_LOW,
                                               .stuck = rig->mishap == MISHAP_STICK};
    }
    return rig->model->bus.ops->transfer(&rig->model->bus, message);
}

static void stay_open(struct spi_bus *bus)
{
    (void)bus;
}

static const struct spi_bus_ops rig_ops = {.transfer = rig_transfer, .close = stay_open};

static struct spi_rig *rig_with_chip(const char *chip, const struct chip_factory *factory)
{
    struct spi_rig *rig = calloc(1, sizeof *rig);
    cr_assert_eq(chip_new(chip, factory, &rig->bench.chip, &rig->error), 0, "%s", rig->error.text);
    rig->bench.page = chip_spec(rig->bench.chip)->program_size;
    return rig;
}

struct spi_rig *spi_rig_for_nand(const char *chip, const char *part)
{
    struct spi_rig *rig =
        rig_with_chip(chip, &(struct chip_factory){.bad_count = 2, .bad_blocks = (uint32_t[]){5, 6}});
    cr_assert_eq(spi_nand_model_create(rig->bench.chip, part, &rig->model, &rig->error), 0, "%s",
                 rig->error.text);
    return rig;
}

struct spi_rig *spi_rig_for_nand_part(const char *name)
{
    const struct modelled_nand *part = modelled_nand_named(name);
    cr_assert_not_null(part, "the model lacks %s", name);
    return spi_rig_for_nand(part->chip, name);
}

struct spi_rig *spi_rig_for_nor(const char *chip, struct spi_nor_model_options options)
{
    struct spi_rig *rig = rig_with_chip(chip, NULL);
    cr_assert_eq(spi_nor_model_create(rig->bench.chip, &options, &rig->model, &rig->error), 0, "%s",
                 rig->error.text);
    return rig;
}

static bool is_nor(const struct spi_rig *rig)
{
    return chip_spec(rig->bench.chip)->geometry.type == TEPHRA_NOR;
}

static void close_driver(struct spi_rig *rig)
{
    if (rig->driver)
        rig->driver->ops->close(rig->driver);
    rig->driver = NULL;
}

int spi_rig_open(struct spi_rig *rig, const char *settings)
{
    close_driver(rig);
    cr_assert_eq(settings_parse(settings, &rig->request.settings, NULL), 0);
    cr_assert_eq(spi_read_settings(&rig->request.settings, &rig->model->bus, NULL), 0);
    rig->bus = rig->model->bus;
    rig->bus.ops = &rig_ops;
    const int result =
        (is_nor(rig) ? spi_nor_open : spi_nand_open)(&rig->bus, &rig->request, &rig->driver, &rig->error);
    rig->bench.flash = (struct tephra_flash *)rig->driver;
    return result;
}

static void free_rig(struct spi_rig *rig)
{
    close_driver(rig);
    rig->model->bus.ops->close(&rig->model->bus);
    chip_close(rig->bench.chip);
    free(rig);
}

void spi_rig_free(struct spi_rig *rig)
{
    cr_assert_eq(chip_violations(rig->bench.chip), 0, "%s", chip_last_violation(rig->bench.chip));
    free_rig(rig);
}

/* Returns the first failure. A call that succeeds must have done its work. */
static int use_block(struct spi_rig *rig)
{
    uint8_t expected[4096];
    uint8_t found[sizeof expected];
    const struct chip_bench *bench = &rig->bench;
    page_contents(1, 0, expected, bench->page);
    int result = erase_block(bench, 1);
    if (result < 0)
        return result;
    cr_assert(chip_peek(bench->chip, 1, 0, found, 1) == 0 && found[0] == 0xFF, "an erase was lost");
    result = program_pages(bench, 1, 0, 1);
    if (result < 0)
        return result;
    cr_assert(chip_peek(bench->chip, 1, 0, found, bench->page) == 0 &&
                  memcmp(found, expected, bench->page) == 0,
              "a program was lost");
    result = bench->flash->ops->read(bench->flash, 1, 0, found, bench->page);
    cr_assert(result < 0 || memcmp(found, expected, bench->page) == 0, "a read gave wrong bytes");
    return result < 0 ? result : 0;
}

/* Returns false if the work was over before that message. */
static bool try_mishap(struct spi_rig *rig, enum mishap mishap, uint32_t message)
{
    static const int errors[] = {[MISHAP_UNPLUG_HIGH] = -ENODEV,
                                 [MISHAP_UNPLUG_LOW] = -ENODEV,
                                 [MISHAP_STICK] = -ETIMEDOUT,
                                 [MISHAP_LOSE_MESSAGE] = -ECOMM};
    rig->mishap = mishap;
    rig->messages_to_mishap = message;
    const int result = use_block(rig);
    const bool came = rig->messages_to_mishap == 0;
    /* A chip that sticks after its last operation has begun may never show it. */
    cr_assert(result == (came ? errors[mishap] : 0) || (result == 0 && mishap == MISHAP_STICK),
              "mishap %d at message %u gave %d", mishap, message, result);

    rig->messages_to_mishap = 0;
    rig->model->board = (struct spi_board){0};
    cr_assert_eq(use_block(rig), 0, "after mishap %d at message %u: %s", mishap, message,
                 chip_last_violation(rig->bench.chip));
    return came;
}

void spi_rig_try_every_mishap(struct spi_rig *rig)
{
    for (enum mishap mishap = 0; mishap < MISHAP_RESTART; mishap++) {
        uint32_t message = 1;
        while (try_mishap(rig, mishap, message))
            message++;
        cr_assert_gt(message, 20);
    }
    cr_assert_eq(chip_bench_stats(&rig->bench).bad_blocks, is_nor(rig) ? 0 : 2);
}

static struct spi_message parse_message(char *text, uint8_t *data)
{
    struct spi_message message = {.header = {.address_lanes = 1, .data_lanes = 1}};
    for (char *rest, *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest)) {
        char *end = word;
        if (*word == '=') {
            data[0] = (uint8_t)strtoul(word + 1, NULL, 16);
            message.length = 1;
        } else if (*word == '<' || *word == '>') {
            message.length = strtoul(word + 1, &end, 10);
        } else {
            message.header.bytes[message.header.length++] = (uint8_t)strtoul(word, NULL, 16);
            continue;
        }
        message.in = *word == '<' ? data : NULL;
        message.out = *word == '<' ? NULL : data;
        if (*end == 'x')
            message.header.data_lanes = (uint8_t)(end[1] - '0');
    }
    return message;
}

int spi_rig_play(struct spi_rig *rig, const char *script)
{
    char *const copy = strdup(script);
    int result = 0;
    for (char *rest = copy, *text; result >= 0 && (text = strsep(&rest, ","));) {
        if (strstr(text, "wait")) {
            chip_advance(rig->bench.chip, SECOND);
            continue;
        }
        uint8_t data[4096] = {0};
        const struct spi_message message = parse_message(text, data);
        const int sent = rig->model->bus.ops->transfer(&rig->model->bus, &message);
        result = sent < 0 ? sent : message.in ? data[message.length - 1] : result;
    }
    free(copy);
    return result;
}

void spi_rig_expect_refusal(struct spi_rig *rig, const char *script, const char *words)
{
    const struct chip *chip = rig->bench.chip;
    cr_expect_eq(spi_rig_play(rig, script), -EINVAL, "not refused: %s", script);
    cr_expect(chip_violations(chip) == 1 && strstr(chip_last_violation(chip), words), "%s: %s", script,
              chip_last_violation(chip));
    free_rig(rig);
}
