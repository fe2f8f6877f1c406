/* The volumes of each released version, which every later one must read, check and write. */
#include "fs/posix/volume.h"
#include "fs/store/core.h"
#include "hal/device.h"
#include "tests/format/compare.h"
#include "tests/format/decoded.h"
#include "tests/format/flagged.h"
#include "tests/format/specimens.h"
#include "tests/support/run.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <zlib.h>
#include <zstd.h>

TestSuite(kept, .init = scratch_enter, .fini = scratch_leave);

enum { PACKED_MAX = 256 * 1024, REWRITE_SIZE = 64 * 1024 };

struct kept {
    const char *file;
    uint32_t crc; /* Of the file, so that a new one cannot take its place unnoticed. */
    enum tephra_compression compression;
    uint32_t bad_blocks, features;
    bool image, cut, flags, wide;
    unsigned rewrites;
    const char *secret; /* The user's key, if it is encrypted. */
};

static struct test_host host;
static const struct tephra_key *key; /* NULL for a plain volume. */

/* For the library, and in the file `key` for the decoder. */
static void use_secret(const char *secret)
{
    static struct tephra_key given;
    given = (struct tephra_key){sizeof given, TEPHRA_KEY_SECRET, tephra_system_cipher(),
                                .secret = {secret, strlen(secret)}};
    key = &given;
    must_run("printf %%s '%s' >key", secret);
}

static void unpack(const struct kept *kept)
{
    static uint8_t packed[PACKED_MAX];
    char path[PATH_MAX];
    cr_assert(getenv("TEPHRA_SOURCE"), "TEPHRA_SOURCE must name the checkout");
    (void)snprintf(path, sizeof path, "%s/tests/format/%s", getenv("TEPHRA_SOURCE"), kept->file);
    FILE *in = fopen(path, "rb"), *out = fopen("volume", "wb");
    cr_assert(in && out, "cannot unpack %s", path);
    const size_t length = fread(packed, 1, sizeof packed, in);
    cr_assert_eq(crc32_z(0, packed, length), kept->crc, "%s has been changed", path);

    const size_t size = (size_t)ZSTD_getFrameContentSize(packed, length);
    uint8_t *bytes = malloc(size);
    cr_assert(bytes && ZSTD_decompress(bytes, size, packed, length) == size);
    cr_assert(fwrite(bytes, 1, size, out) == size && fclose(out) == 0 && fclose(in) == 0);
    free(bytes);
    if (kept->secret)
        use_secret(kept->secret);
}

static struct tephra_flash *open_volume(bool read_only)
{
    const struct tephra_device_options options = {.read_only = read_only, .recognise = tephra_geometry_of};
    struct tephra_flash *flash;
    struct tephra_error error;
    cr_assert_eq(tephra_device_open("volume,nosync", &options, &flash, &error), 0, "%s", error.text);
    return flash;
}

static struct tephra *mount(struct tephra_flash *flash)
{
    struct tephra *fs;
    struct tephra_error error;
    const struct tephra_mount_request request = {.size = sizeof request};
    cr_assert_eq(tephra_mount_keyed(flash, &host.calls, &request, key, &fs, &error), 0, "%s", error.text);
    return fs;
}

static void fail_on_problem(void *context, const struct tephra_problem *problem)
{
    (void)context;
    cr_assert_fail("%s", problem->text);
}

static void expect_clean_check(struct tephra_flash *flash)
{
    struct tephra_check_totals totals;
    const struct tephra_check_options options = {.report = fail_on_problem};
    cr_assert_eq(tephra_check_keyed(flash, &host.calls, &options, key, &totals, NULL), 0);
    cr_assert_eq(totals.problems, 0);
}

static void expect_decoded(struct tephra_flash *flash)
{
    save_dump(flash);
    expect_decoded_specimens(key ? "-k key" : "");
}

static void expect_flags(struct tephra *fs, const struct kept *kept)
{
    struct tephra_info info;
    tephra_info(fs, &info);
    cr_assert_eq(info.read_only_features, kept->flags ? 1 : 0);
    for (unsigned i = 0; i < specimen_count(); i++) {
        const struct specimen specimen = specimen_at(i);
        struct tephra_stat stat;
        cr_assert_eq(tephra_resolve(fs, specimen.directory, &stat), 0);
        cr_assert(!specimen.name[0] || tephra_lookup(fs, stat.ino, specimen.name, &stat) == 0);
        cr_assert_eq(tephra_getflags(fs, stat.ino), kept->flags ? (int)specimen_flags(i) : 0, "%s",
                     specimen.name);
    }
}

static void expect_facts(struct tephra *fs, const struct kept *kept)
{
    struct tephra_info info;
    tephra_info(fs, &info);
    cr_assert_eq(info.format_version, 1);
    cr_assert_str_eq(info.label, "kept");
    cr_assert_arr_eq(info.uuid, "tephrafs-format1", sizeof info.uuid);
    cr_assert_eq(info.compression, kept->compression);
    cr_assert_eq(info.bad_blocks, kept->bad_blocks);
    cr_assert_eq(info.unopened, kept->image);
    cr_assert_eq(info.incompatible_features, kept->features);
    cr_assert_not(info.damaged);

    if (kept->wide)
        return;
    const struct store *store = fs->store;
    cr_assert_eq(store->state.totals->records_of_kind[KIND_ORPHAN], kept->cut ? 2 : 0);
    cr_assert_eq(store->tail.frames != NULL, kept->cut);
    cr_assert_eq(strstr(host.log, "torn") != NULL, kept->cut);
}

static uint32_t count_marked_blocks(struct tephra_flash *flash)
{
    uint32_t marked = 0;
    for (uint32_t block = 0; block < flash->geometry.block_count; block++)
        marked += flash->ops->is_bad(flash, block) == 1;
    return marked;
}

static void read_and_check(const struct kept *kept)
{
    struct tephra_flash *flash = open_volume(true);
    struct tephra *fs = mount(flash);
    cr_assert_eq(count_marked_blocks(flash), flash->geometry.type == TEPHRA_NOR ? 0 : kept->bad_blocks);
    expect_facts(fs, kept);
    expect_specimens(fs);
    expect_flags(fs, kept);
    cr_assert_eq(tephra_unmount(fs), 0);
    expect_clean_check(flash);
    expect_decoded(flash);
    tephra_device_close(flash);
}

/* The new file has no name, so it leaves the specimens as they are. */
static void write_and_check(const struct kept *kept)
{
    static uint8_t found[REWRITE_SIZE];
    struct tephra_flash *flash = open_volume(false);
    struct tephra *fs = mount(flash);
    cr_assert_eq(tephra_use_queue(fs, kept->wide ? tephra_device_queue(flash) : NULL, 0), 0);
    struct tephra_stat stat;
    cr_assert_eq(tephra_create(fs, TEPHRA_ROOT, NULL, &(struct tephra_new_file){.mode = S_IFREG}, &stat), 0);
    for (unsigned round = 0; round < kept->rewrites; round++) {
        uint8_t *data = texture_make(TEXTURE_MIXED, round, REWRITE_SIZE);
        cr_assert_eq(tephra_write(fs, stat.ino, 0, data, REWRITE_SIZE), REWRITE_SIZE);
        cr_assert_eq(tephra_sync(fs), 0);
        cr_assert_eq(tephra_read(fs, stat.ino, 0, found, REWRITE_SIZE), REWRITE_SIZE);
        cr_assert_arr_eq(found, data, REWRITE_SIZE);
        free(data);
    }
    cr_assert_eq(tephra_unmount(fs), 0);
    expect_clean_check(flash);

    fs = mount(flash);
    expect_specimens(fs);
    expect_flags(fs, kept);
    cr_assert_eq(fs->store->tree.accounts.totals.records_of_kind[KIND_ORPHAN], 0);
    cr_assert_eq(tephra_unmount(fs), 0);
    expect_decoded(flash);
    cr_assert(kept->image || chip_violations(device_chip(flash)) == 0);
    tephra_device_close(flash);
}

static void try_out(const struct kept *kept)
{
    test_host_init(&host, 0);
    unpack(kept);
    read_and_check(kept);
    write_and_check(kept);
}

Test(kept, a_nor_image_of_version_1_opens)
{
    try_out(
        &(struct kept){"v1/nor.img.zst", 0xDCCA6590, TEPHRA_COMPRESS_ZLIB, .image = true, .rewrites = 40});
}

Test(kept, a_nand_image_of_version_1_opens)
{
    try_out(
        &(struct kept){"v1/nand.img.zst", 0xB6A5983C, TEPHRA_COMPRESS_ZSTD, .image = true, .rewrites = 4});
}

Test(kept, an_aged_mlc_chip_of_version_1_opens_after_a_cut)
{
    try_out(&(struct kept){"v1/mlc.chip.zst", 0xA8BADC38, TEPHRA_COMPRESS_ZSTD, .bad_blocks = 4, .cut = true,
                           .rewrites = 80});
}

Test(kept, a_chip_of_version_1_opens_with_its_bad_block_table)
{
    try_out(
        &(struct kept){"v1/fmc.chip.zst", 0x6A4D5C8D, TEPHRA_COMPRESS_NONE, .bad_blocks = 3, .rewrites = 4});
}

static const struct kept wide_chip = {"v1/wide.chip.zst", 0x5614AF13, TEPHRA_COMPRESS_NONE, .wide = true,
                                      .rewrites = 80};

Test(kept, a_chip_with_lanes_opens_after_a_cut_of_a_wide_write)
{
    try_out(&wide_chip);
    struct tephra_flash *flash = open_volume(true);
    cr_assert_eq(tephra_device_queue(flash)->lanes, 4);
    tephra_device_close(flash);
}

/* Counts a file's records in wide frames whose frame of the log never reached the flash. */
static unsigned count_uncommitted(struct tephra *fs, const char *path)
{
    struct store *store = fs->store;
    struct tephra_stat file;
    cr_assert_eq(tephra_resolve(fs, path, &file), 0);
    unsigned count = 0;
    for (block_number block = store->blocks.ring_blocks; block < store->blocks.count; block++) {
        struct walk walk;
        struct held_frame *held;
        if (walk_start(&walk, &store->media, block) < 0)
            continue;
        for (; walk_next(&walk, &held) == 0 && held; host_release(store->media.host, held)) {
            if (held->frame.type != FRAME_COLD || held->frame.as_of <= store->found.last_counter)
                continue;
            struct frame_cursor cursor = frame_entries(&held->frame, store->media.layout.page_size);
            for (struct entry entry; frame_next_entry(&cursor, &entry);)
                count += entry.key.object == file.ino;
        }
    }
    return count;
}

Test(kept, a_rebuild_passes_over_wide_data_that_was_never_committed)
{
    test_host_init(&host, 0);
    unpack(&wide_chip);
    struct tephra_flash *flash = open_volume(false);
    struct tephra *fs = mount(flash);
    cr_assert_gt(count_uncommitted(fs, "zlib"), 0);
    tephra_abandon(fs);
    const struct tephra_check_options options = {.repair = TEPHRA_REPAIR_ALL, .rebuild = true};
    cr_assert_eq(tephra_check(flash, &host.calls, &options, &(struct tephra_check_totals){0}, NULL), 0);
    fs = mount(flash);
    expect_specimens(fs);
    cr_assert_eq(tephra_unmount(fs), 0);
    tephra_device_close(flash);
}

Test(kept, a_chip_with_one_good_block_in_its_ring_opens)
{
    try_out(&(struct kept){"features/one-ring-block.chip.zst", 0xE472206A, TEPHRA_COMPRESS_ZSTD,
                           .bad_blocks = 1, .features = FEATURE_STAND_INS, .rewrites = 40});
}

Test(kept, a_chip_whose_anchors_are_all_in_stand_ins_opens)
{
    try_out(&(struct kept){"features/no-ring-block.chip.zst", 0x4797EB29, TEPHRA_COMPRESS_ZSTD,
                           .bad_blocks = 2, .features = FEATURE_STAND_INS, .rewrites = 40});
}

Test(kept, a_chip_whose_ring_has_given_up_blocks_opens)
{
    try_out(&(struct kept){"features/smaller-ring.chip.zst", 0x365294C6, TEPHRA_COMPRESS_ZSTD,
                           .bad_blocks = 18, .features = FEATURE_SMALLER_RING, .rewrites = 60});
}

Test(kept, a_chip_whose_files_have_flags_opens)
{
    try_out(&(struct kept){"features/flags.chip.zst", 0x600DCE3A, TEPHRA_COMPRESS_ZSTD, .flags = true,
                           .rewrites = 40});
}

Test(kept, a_chip_with_snapshots_opens_and_undoes_its_update)
{
    const struct kept kept = {"features/snapshots.chip.zst", 0xEE675DAE, TEPHRA_COMPRESS_ZSTD,
                              .features = FEATURE_SNAPSHOTS, .rewrites = 40};
    test_host_init(&host, 0);
    unpack(&kept);
    struct tephra_flash *flash = open_volume(true);
    struct tephra *fs, *specimens;
    struct tephra_update_status update = {.size = sizeof update};
    const struct tephra_mount_request request = {sizeof request, .role = TEPHRA_MOUNT_UPKEEP};
    cr_assert_eq(tephra_mount_as(flash, &host.calls, &request, &fs, NULL), 0);
    cr_assert_eq(tephra_update_status(fs, &update), 0);
    cr_assert(update.state == TEPHRA_UPDATE_ON_TRIAL && update.tries_left == 0 && update.is_pruning);
    cr_assert_eq(tephra_resolve(fs, "zlib", NULL), -ENOENT);
    cr_assert_eq(tephra_resolve(fs, "undone", NULL), -ENOENT);
    cr_assert_eq(tephra_snapshot_find(fs, "spoilt"), 2);
    cr_assert_eq(tephra_snapshot_find(fs, "undone"), -ENOENT);
    cr_assert_eq(tephra_snapshot_open(fs, "specimens", &specimens), 0);
    expect_specimens(specimens);
    cr_assert(tephra_unmount(specimens) == 0 && tephra_unmount(fs) == 0);
    tephra_device_close(flash);

    read_and_check(&kept);
    write_and_check(&kept);
}

static void expect_stretching(struct tephra_flash *flash, uint32_t passes, uint32_t memory_kib)
{
    struct tephra *fs = mount(flash);
    struct tephra_key_status status = {.size = sizeof status};
    cr_assert_eq(tephra_key_status(fs, &status), 0);
    cr_assert(status.encrypted && status.has_user_key && !status.is_wiping);
    cr_assert(status.passes == passes && status.memory_kib == memory_kib);
    cr_assert_eq(tephra_unmount(fs), 0);
}

static void expect_secret_refused(struct tephra_flash *flash, const char *secret)
{
    struct tephra *fs;
    const struct tephra_mount_request request = {.size = sizeof request};
    use_secret(secret);
    cr_assert_eq(tephra_mount_keyed(flash, &host.calls, &request, key, &fs, NULL), -EKEYREJECTED);
    save_dump(flash);
    must_exit(1, "does not open the envelope", "\"$TEPHRA_BUILD/tests/decode\" -k key dump");
}

Test(kept, an_encrypted_chip_opens_with_its_passphrase_after_a_cut)
{
    try_out(&(struct kept){"features/passphrase.chip.zst", 0xFED3BDD9, TEPHRA_COMPRESS_ZSTD, .cut = true,
                           .features = FEATURE_ENCRYPTION, .rewrites = 40, .secret = "pumice floats"});
    struct tephra_flash *flash = open_volume(true);
    expect_stretching(flash, 2, 64);
    expect_secret_refused(flash, "pumice sinks");
    tephra_device_close(flash);
}

Test(kept, an_encrypted_chip_with_snapshots_opens_with_its_second_key_alone)
{
    const struct kept kept = {"features/changed-key.chip.zst",
                              0xFDFFB2BD,
                              TEPHRA_COMPRESS_ZSTD,
                              .features = FEATURE_ENCRYPTION | FEATURE_SNAPSHOTS,
                              .rewrites = 60,
                              .secret = "the second key, of just 32 bytes"};
    test_host_init(&host, 0);
    unpack(&kept);
    struct tephra_flash *flash = open_volume(true);
    expect_stretching(flash, 0, 0);
    struct tephra *fs = mount(flash), *specimens;
    cr_assert_eq(tephra_snapshot_open(fs, "specimens", &specimens), 0);
    expect_specimens(specimens);
    cr_assert(tephra_unmount(specimens) == 0 && tephra_unmount(fs) == 0);
    expect_secret_refused(flash, "the first key, also of 32 bytes.");
    tephra_device_close(flash);

    use_secret(kept.secret);
    expect_decoded_specimens("-k key -s specimens");
    must_print("/zstd data 0 %00%01%02", "\"$TEPHRA_BUILD/tests/decode\" -k key -s spoilt dump >decoded; "
                                         "grep -E '^/(zlib|zstd) data' decoded | cut -c -22");
    read_and_check(&kept);
    write_and_check(&kept);
}
