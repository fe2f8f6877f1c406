/* A sound volume is put into each form in which it may come from the field, and given to the tools that
 * write, through the calls that they open a device with.
 *
 * Whatever a tool makes of it, every file that could be read before can be read after, and whatever else the
 * file or the chip held is still there. A form that holds the whole volume can be read whole. */
#include "hal/device.h"
#include "tests/crash/field/file.h"
#include "tests/crash/field/scenarios.h"
#include "tests/crash/field/unit.h"
#include "tests/support/heap.h"
#include "tools/common/contents/opening.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <zlib.h>

enum form {
    SPARE,
    ALIGNED,
    UNALIGNED,
    SWAPPED,
    GAPS_LEFT_OUT,
    FOLLOWED,
    HEADLESS,
    CUT,
    CUT_AT_BLOCK,
    COMPRESSED,
    NOISE,
    FORMS
};
enum command { REPAIR, REBUILD, MOUNT, FLASH_TO_CHIP, COMMANDS };

static const char *const form_names[] = {
    "with spare bytes",       "after whole blocks", "after some bytes",  "byte-swapped",
    "without its bad blocks", "followed by itself", "without its start", "cut short",
    "cut after a block",      "compressed",         "turned to noise"};
static const char *const command_names[] = {"fsck -y", "fsck --rebuild", "a mount", "flash, as the image"};

static void append(struct bytes *bytes, const void *data, size_t length)
{
    bytes->data = heap_resize(bytes->data, bytes->length + length + 1);
    memcpy(bytes->data + bytes->length, data, length);
    bytes->length += length;
}

static struct bytes dump_bytes(const struct fixture *fixture, bool with_spare, bool is_trimmed)
{
    const struct file file = file_dump(fixture, with_spare);
    if (is_trimmed)
        file_trim(fixture, &file);
    const struct bytes bytes = file_bytes(fixture, &file);
    file_close(&file);
    return bytes;
}

/* As nanddump gives it by default. */
static struct bytes dump_good_blocks(const struct fixture *fixture)
{
    struct tephra_flash *flash = fixture->flash;
    struct bytes bytes = {0};
    uint8_t *block = heap_resize(NULL, flash->geometry.block_size);
    for (uint32_t number = 0; number < flash->geometry.block_count; number++)
        if (flash->ops->is_bad(flash, number) == 0) {
            (void)flash->ops->read(flash, number, 0, block, flash->geometry.block_size);
            append(&bytes, block, flash->geometry.block_size);
        }
    free(block);
    return bytes;
}

static struct bytes gzip_dump(const struct fixture *fixture)
{
    enum { GZIP_WINDOW = 16 + MAX_WBITS, MEMORY_LEVEL = 8 };
    const struct bytes dump = dump_bytes(fixture, false, true);
    struct bytes bytes = {heap_resize(NULL, 2 * dump.length), 0};
    z_stream stream = {.next_in = dump.data,
                       .avail_in = (uInt)dump.length,
                       .next_out = bytes.data,
                       .avail_out = (uInt)(2 * dump.length)};
    require(fixture,
            deflateInit2(&stream, 1, Z_DEFLATED, GZIP_WINDOW, MEMORY_LEVEL, Z_DEFAULT_STRATEGY) == Z_OK &&
                deflate(&stream, Z_FINISH) == Z_STREAM_END && deflateEnd(&stream) == Z_OK,
            "the dump cannot be compressed");
    bytes.length = stream.total_out;
    free(dump.data);
    return bytes;
}

static struct bytes make_form(const struct fixture *fixture, enum form form, struct dice *dice)
{
    if (form == GAPS_LEFT_OUT)
        return dump_good_blocks(fixture);
    if (form == COMPRESSED)
        return gzip_dump(fixture);
    if (form == NOISE)
        return (struct bytes){texture_make(TEXTURE_NOISE, dice_roll(dice), 100 * KIB), 100 * KIB};
    const size_t block = MAX(fixture->flash->geometry.block_size, 16 * KIB);
    struct bytes dump = dump_bytes(fixture, form == SPARE, form >= FOLLOWED), bytes = {0};
    const size_t lead = form == ALIGNED     ? (1 + dice_below(dice, 4)) * block
                        : form == UNALIGNED ? dice_length(dice, 9999)
                                            : 0;
    uint8_t *noise = texture_make(TEXTURE_NOISE, dice_roll(dice), lead + 1);
    append(&bytes, noise, lead);
    free(noise);
    const size_t lost = form == HEADLESS ? block : 0;
    append(&bytes, dump.data + lost, dump.length - lost);
    if (form == FOLLOWED)
        append(&bytes, dump.data, dump.length);
    if (form == CUT || form == CUT_AT_BLOCK)
        bytes.length = dump.length / 2 + dice_below(dice, dump.length / 2);
    if (form == CUT_AT_BLOCK)
        bytes.length -= bytes.length % block;
    const size_t mask = dice_one_in(dice, 2) ? 1 : 3;
    for (size_t i = 0; form == SWAPPED && i < dump.length; i++)
        bytes.data[i] = dump.data[i ^ mask];
    free(dump.data);
    return bytes;
}

static void write_with(enum command command, struct tephra_flash *flash, struct fixture *fixture)
{
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = command == REBUILD};
    struct tephra_check_totals totals;
    struct tephra *fs;
    struct tephra_stat stat;
    if (command != MOUNT) {
        (void)keyed_check(fixture, flash, &options, &totals, NULL);
    } else if (keyed_mount(fixture, flash, NULL, &fs, NULL) == 0) {
        uint8_t *noise = texture_make(TEXTURE_NOISE, 1, 40 * KIB);
        if (tephra_create(fs, TEPHRA_ROOT, "added", &(struct tephra_new_file){.mode = S_IFREG}, &stat) == 0)
            (void)tephra_write(fs, stat.ino, 0, noise, 40 * KIB);
        free(noise);
        (void)tephra_unmount(fs);
    }
}

/* A chip that held the whole volume holds it after a flash too, whether that was refused or not. A volume at
 * an offset would be beyond the chip's end. */
static void give_to_flash(const struct mirror *unit, const struct file *file, const struct fixture *origin,
                          size_t all)
{
    struct fixture chip;
    fixture_branch(&chip, origin, unit->fixture.chip);
    const struct flashing flashing = file_flash(file, &chip);
    const size_t left = count_readable(chip.flash, unit);
    require(&chip, left == all, "%zu of the chip's %zu files are left; it said: %s", left, all,
            flashing.error.text);
    fixture_finish(&chip);
}

static void give_to_writer(const struct mirror *unit, struct bytes bytes, enum form form,
                           enum command command, size_t all)
{
    struct fixture fixture;
    fixture_branch(&fixture, &unit->fixture, unit->fixture.chip);
    fixture_note(&fixture, "when a dump %s was given to %s", form_names[form], command_names[command]);
    const struct file file = file_of(&fixture, bytes);
    const size_t before = count_readable_in(&file, unit);
    require(&fixture, before == all || form >= HEADLESS, "only %zu of its %zu files can be read", before,
            all);

    struct tephra_flash *flash;
    struct contents contents;
    if (command == FLASH_TO_CHIP) {
        give_to_flash(unit, &file, &fixture, all);
    } else if ((command == MOUNT
                    ? contents_open(file.name, (struct tephra_device_options){0}, &flash, &contents, NULL)
                    : contents_open_to_check(file.name, false, &flash, &contents, NULL)) == 0) {
        write_with(command, flash, &fixture);
        tephra_device_close(flash);
    }
    const size_t after = count_readable_in(&file, unit);
    require(&fixture, after >= before, "%zu files could be read, and now %zu", before, after);

    const struct bytes now = file_bytes(&fixture, &file);
    const size_t other = form == FOLLOWED ? bytes.length / 2 : 0;
    require(&fixture, memcmp(now.data + bytes.length - other, bytes.data + bytes.length - other, other) == 0,
            "the second volume has changed");
    /* The file is all that tells what is lost. */
    require(&fixture,
            before == all || (now.length == bytes.length && memcmp(now.data, bytes.data, bytes.length) == 0),
            "a file that lacks a part has been written to");
    free(now.data);
    file_close(&file);
    fixture_finish(&fixture);
}

static struct tephra_flash *attach_from(const struct fixture *fixture, uint32_t offset)
{
    char how[32];
    snprintf(how, sizeof how, ",offset=%u", (unsigned)offset);
    struct tephra_flash *flash;
    require(fixture, device_attach(fixture->chip, how, false, &flash, NULL) == 0,
            "the chip cannot be opened");
    return flash;
}

/* The volume lies in a part of a chip, and the tool is given another offset. */
static void give_wrong_offset(const struct trial *trial, enum command command, struct dice *dice)
{
    static const uint8_t uuid[16] = {2};
    struct mirror unit = {0};
    struct fixture *fixture = &unit.fixture;
    fixture_init(fixture, trial, NULL);
    struct tephra_flash *whole = fixture->flash;
    const uint32_t size = whole->geometry.block_size, right = 2 * size,
                   wrong = (3 + dice_below(dice, 4)) % 5 * size;
    fixture_note(fixture, "when a volume at %u was given to %s as at %u", (unsigned)right,
                 command_names[command], (unsigned)wrong);
    fixture->flash = attach_from(fixture, right);
    unit_format(&unit, uuid, dice);
    const size_t before = count_readable(fixture->flash, &unit);

    struct tephra_flash *flash = attach_from(fixture, wrong);
    struct contents contents;
    if (command == MOUNT || contents_admit_check(flash, &contents, NULL) == 0)
        write_with(command, flash, fixture);
    tephra_device_close(flash);
    const size_t after = count_readable(fixture->flash, &unit);
    require(fixture, after == before, "%zu files could be read, and now %zu", before, after);
    tephra_device_close(fixture->flash);
    fixture->flash = whole;
    mirror_finish(&unit);
}

uint64_t give_wrong_files(const struct trial *trial)
{
    static const uint8_t uuid[16] = {1};
    struct dice dice = {trial->seed};
    struct mirror unit;
    unit_init(&unit, trial, &dice);
    if (dice_one_in(&dice, 3))
        unit_format(&unit, uuid, &dice);
    (dice_one_in(&dice, 2) ? unit_format : unit_build_image)(&unit, uuid, &dice);
    if (!dice_one_in(&dice, 3)) {
        unit_fail_a_block(&unit, &dice);
        unit_use(&unit, &dice);
    }
    const size_t all = count_readable(unit.fixture.flash, &unit);
    require(&unit.fixture, all > 0, "the volume has no files to lose");
    for (enum form form = 0; form < FORMS; form++) {
        const struct bytes bytes = make_form(&unit.fixture, form, &dice);
        for (enum command command = 0; command < COMMANDS; command++)
            give_to_writer(&unit, bytes, form, command, all);
        free(bytes.data);
    }
    mirror_finish(&unit);
    for (enum command command = 0; command < FLASH_TO_CHIP; command++)
        give_wrong_offset(trial, command, &dice);
    return (uint64_t)FORMS * COMMANDS + FLASH_TO_CHIP;
}
