#include "tests/support/past.h"

#include "hal/blank.h"
#include "tests/support/fixture.h"
#include "tests/support/heap.h"
#include "tests/support/texture.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { ERASES_IN_ONE_MOUNT = 4, ERASES_IN_MANY_MOUNTS = 12, SAVE_SIZE = 24 };

static const char *const names[PASTS] = {"none", "image", "flashed", "one-mount", "many-mounts"};

const char *past_name(enum past past)
{
    return names[past];
}

bool past_find(const char *name, enum past *past)
{
    for (*past = PAST_NONE; *past < PASTS; (*past)++)
        if (strcmp(names[*past], name) == 0)
            return true;
    return false;
}

static void write_noise(struct fixture *fixture, tephra_ino ino, uint64_t offset, uint32_t length)
{
    uint8_t *bytes = texture_make(TEXTURE_NOISE, dice_roll(&fixture->host.dice), length);
    test_host_tick(&fixture->host);
    require(fixture, tephra_write(fixture->fs, ino, offset, bytes, length) == length, "a write failed");
    free(bytes);
}

static tephra_ino add_file(struct fixture *fixture, const char *name, uint32_t length)
{
    const struct tephra_new_file file = {.mode = S_IFREG | 0644};
    struct tephra_stat stat;
    require(fixture, tephra_create(fixture->fs, TEPHRA_ROOT, name, &file, &stat) == 0, "a create failed");
    write_noise(fixture, stat.ino, 0, length);
    return stat.ino;
}

static void save(struct fixture *fixture, tephra_ino ino)
{
    write_noise(fixture, ino, 0, SAVE_SIZE);
    require(fixture, tephra_sync(fixture->fs) == 0, "a sync failed");
}

static uint32_t fewest_ring_erases(const struct fixture *fixture)
{
    uint32_t fewest = UINT32_MAX;
    struct tephra_block_info info;
    for (uint32_t block = 0; tephra_block_info(fixture->fs, block, &info) == 0; block++)
        if (info.use == TEPHRA_BLOCK_ANCHOR && info.erase_count < fewest)
            fewest = info.erase_count;
    return fewest;
}

/* Returns how many saves that took. */
static uint32_t save_until_ring_has(struct fixture *fixture, tephra_ino ino, uint32_t erases)
{
    enum { SAVES_BETWEEN_LOOKS = 32 };
    uint32_t saves = 0;
    while (saves % SAVES_BETWEEN_LOOKS != 0 || fewest_ring_erases(fixture) < erases) {
        save(fixture, ino);
        saves++;
    }
    return saves;
}

static int notice_anchor(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct fixture *fixture = context;
    const uint32_t group = fixture_info(fixture).block_size / below->geometry.block_size;
    struct tephra_block_info info;
    if (call->kind == TAP_PROGRAM && tephra_block_info(fixture->fs, call->block / group, &info) == 0 &&
        info.use == TEPHRA_BLOCK_ANCHOR)
        fixture->tap.intercept = NULL;
    return tap_forward(below, call);
}

/* It stops at any point of a turn round the ring, but just after a checkpoint, so that mounts are quick. */
static void age_in_one_mount(struct fixture *fixture)
{
    const tephra_ino ino = add_file(fixture, "saved", SAVE_SIZE);
    save_until_ring_has(fixture, ino, ERASES_IN_ONE_MOUNT - 1);
    const uint32_t turn = save_until_ring_has(fixture, ino, ERASES_IN_ONE_MOUNT);
    for (uint32_t left = dice_below(&fixture->host.dice, turn); left > 0; left--)
        save(fixture, ino);
    fixture->tap.intercept = notice_anchor;
    fixture->tap.context = fixture;
    while (fixture->tap.intercept)
        save(fixture, ino);
}

static void age_in_many_mounts(struct fixture *fixture)
{
    struct dice *dice = &fixture->host.dice;
    const tephra_ino ino = add_file(fixture, "saved", SAVE_SIZE);
    while (fewest_ring_erases(fixture) < ERASES_IN_MANY_MOUNTS || !dice_one_in(dice, 4)) {
        for (uint32_t left = dice_length(dice, 100); left > 0; left--)
            save(fixture, ino);
        if (dice_one_in(dice, 2))
            fixture_cut_power(fixture);
        else
            fixture_unmount(fixture);
        fixture_mount(fixture);
    }
}

static uint32_t count_written_blocks(const struct fixture *image, uint8_t *buffer)
{
    struct tephra_flash *flash = image->flash;
    uint32_t count = flash->geometry.block_count;
    for (; count > 0; count--) {
        require(image, flash->ops->read(flash, count - 1, 0, buffer, flash->geometry.block_size) == 0,
                "the image cannot be read");
        if (!bytes_are_blank(buffer, flash->geometry.block_size))
            break;
    }
    return count;
}

/* As the plainest flasher does: whole blocks, with their blank pages, and nothing beyond the image. */
static void copy_image(struct fixture *fixture, const struct fixture *image, uint32_t volume_block_size)
{
    struct tephra_flash *to = fixture->flash, *from = image->flash;
    const uint32_t size = to->geometry.block_size, group = volume_block_size / size;
    uint8_t *buffer = heap_resize(NULL, size);
    const uint32_t count = (count_written_blocks(image, buffer) + group - 1) / group * group;
    for (uint32_t block = 0, target = 0; block < count; block++, target++) {
        while (to->ops->is_bad(to, target) > 0)
            target++;
        require(fixture,
                from->ops->read(from, block, 0, buffer, size) == 0 && to->ops->erase(to, target) == 0 &&
                    to->ops->program(to, target, 0, buffer, size) == 0,
                "the image cannot be flashed");
    }
    require(fixture, to->ops->barrier(to) == 0, "the image cannot be flashed");
    free(buffer);
}

static void flash_over(struct fixture *fixture)
{
    const struct tephra_info old = fixture_info(fixture);
    const tephra_ino ino = add_file(fixture, "replaced", 1);
    for (uint32_t i = 0; i < old.block_count; i++) {
        write_noise(fixture, ino, 0, old.block_size);
        fixture_unmount(fixture);
        fixture_mount(fixture);
    }
    fixture_unmount(fixture);

    struct fixture image;
    struct tephra_error error;
    struct trial trial = fixture->trial;
    trial.past = PAST_IMAGE;
    fixture_init(&image, &trial, NULL);
    image.trial = fixture->trial;
    fixture_reseed(&image, fixture->host.entropy.state);
    const struct tephra_format_options options = {.uuid = old.uuid, .image = true};
    require(&image, keyed_build(&image, &options, &image.fs, &error) == 0, "%s", error.text);
    add_file(&image, "shipped", dice_length(&fixture->host.dice, old.block_size));
    add_file(&image, "settings", 100);
    fixture_unmount(&image);

    /* A bad block within the image moves all that follow it. */
    struct tephra_flash *flash = fixture->flash;
    if (flash->geometry.type != TEPHRA_NOR && dice_one_in(&fixture->host.dice, 2))
        require(fixture, flash->ops->mark_bad(flash, dice_below(&fixture->host.dice, 6)) == 0,
                "a block cannot be marked");
    copy_image(fixture, &image, old.block_size);
    fixture->keys = image.keys;
    fixture_finish(&image);
}

void past_live(struct fixture *fixture, bool as_image)
{
    const enum past past = fixture->trial.past;
    fixture_format(fixture, &(struct tephra_format_options){.image = as_image || past == PAST_IMAGE});
    fixture_mount(fixture);

    /* A trace of the past would drown that of the run. */
    const bool trace = fixture->trial.trace;
    fixture->trial.trace = fixture->tap.echo = false;
    if (past == PAST_FLASHED)
        flash_over(fixture);
    else if (past == PAST_ONE_MOUNT)
        age_in_one_mount(fixture);
    else if (past == PAST_MANY_MOUNTS)
        age_in_many_mounts(fixture);
    fixture->trial.trace = fixture->tap.echo = trace;
}
