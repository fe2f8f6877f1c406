/* Safeguards of wide writes that a sample of random cuts seldom puts to the test. */
#include "fs/posix/volume.h"
#include "fs/store/writing.h"
#include "tests/crash/faults/moves.h"
#include "tests/crash/scenarios.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

static struct wide *wide_of(const struct mirror *mirror)
{
    return mirror->fixture.fs->store->writing->journal.pipeline.wide;
}

/* Leaves a synced file, with the wide heads still in their blocks. */
static tephra_ino start_wide(struct mirror *mirror, const char *chip)
{
    mirror_start(mirror, &(struct trial){.chip = chip});
    const tephra_ino ino = mirror_create(mirror, "synced", S_IFREG);
    mirror_write(mirror, ino, 0, 4 * fixture_info(&mirror->fixture).block_size, TEXTURE_NOISE);
    mirror_sync(mirror);
    cr_assert_geq(wide_of(mirror)->open, 2);
    return ino;
}

Test(wide_guards, a_cut_on_mlc_ruins_nothing_that_a_wide_head_has_synced)
{
    for (uint64_t pages = 0; pages < 120; pages += 2) {
        struct mirror mirror;
        start_wide(&mirror, WIDE_MLC);
        const tephra_ino ino = mirror_create(&mirror, "cut", S_IFREG);
        fixture_inject(&mirror.fixture, "ruin=all");
        chip_arm_cut(mirror.fixture.chip, pages, CHIP_TEAR_NOISE);
        mirror_write(&mirror, ino, 0, 256 * KIB, TEXTURE_NOISE);
        cr_assert_not(chip_has_power(mirror.fixture.chip));
        mirror_cut_power(&mirror);
        mirror_finish(&mirror);
    }
}

/* The log may take a block after the cleaner has last looked. */
Test(wide_guards, each_open_head_leaves_a_block_free_beyond_the_cleaners_needs)
{
    struct mirror mirror;
    const tephra_ino ino = start_wide(&mirror, ROOMY_WIDE_NAND);
    const struct wide *wide = wide_of(&mirror);
    uint32_t most = 0;
    for (uint64_t at = 0; mirror_write(&mirror, ino, at, 4 * KIB, TEXTURE_NOISE) > 0; at += 4 * KIB) {
        const uint32_t free_blocks = fixture_info(&mirror.fixture).free_blocks;
        cr_assert(wide->open == 0 || free_blocks + 1 >= wide->floor + wide->open,
                  "%u heads, %u free, %u needed", wide->open, free_blocks, wide->floor);
        most = MAX(most, wide->open);
    }
    cr_assert(most >= 4 && wide->open == 0, "%u heads at most, and %u at the end", most, wide->open);
    mirror_finish(&mirror);
}

Test(wide_guards, a_weak_block_is_emptied_though_a_wide_head_is_in_it)
{
    struct mirror mirror;
    start_wide(&mirror, WIDE_NAND);
    struct store *store = mirror.fixture.fs->store;
    const struct wide_head *head = wide_of(&mirror)->heads;
    while (head->block == BLOCK_NONE)
        head++;
    const block_number block = head->block;
    cr_assert_gt(store->blocks.table[block].live, 0);
    media_note_weak(&store->media, block);
    fixture_idle(&mirror.fixture);
    cr_assert_eq(store->blocks.table[block].live, 0);
    mirror_compare(&mirror);
    mirror_finish(&mirror);
}

static void erase_block(struct fixture *fixture, block_number block)
{
    struct tephra_flash *flash = fixture->tap.below;
    cr_assert_eq(flash->ops->erase(flash, block), 0);
    cr_assert_eq(flash->ops->barrier(flash), 0);
}

/* To be on another lane than the ring's block, some of these logs start in the upper half of the volume. */
Test(wide_guards, a_lost_anchor_is_noticed_wherever_the_log_has_started)
{
    struct mirror mirror;
    mirror_start(&mirror, &(struct trial){.chip = "nor:size=1M,block=16K,lanes=2"});
    unsigned far_logs = 0;
    for (unsigned mounts = 0; mounts < 12; mounts++) {
        mirror_remount(&mirror);
        mirror_touch(&mirror);
        const struct store *store = mirror.fixture.fs->store;
        const block_number newest = store->ring.newest;
        far_logs += store->writing->journal.log.head.header.number >= store->blocks.count / 2;
        mirror_remount(&mirror);

        struct fixture copy;
        fixture_branch(&copy, &mirror.fixture, mirror.fixture.chip);
        erase_block(&copy, newest);
        cr_assert(!try_mount(&copy) || fixture_info(&copy).read_only, "after %u mounts", mounts);
        fixture_finish(&copy);
    }
    cr_assert_gt(far_logs, 0);
    mirror_finish(&mirror);
}

/* After a cut, only a mount that starts read-only has its queue by the time that it opens the volume. */
Test(wide_guards, a_block_that_is_erased_along_with_the_rings_is_one_that_no_anchor_needs)
{
    cr_assert_geq(scenario_run_mixed(MIX_SYSTEM, "openings", SINGLE_SECTOR_NOR ",lanes=2", 2, 1), 1000);
}

/* Makes one page of the first wide frame unreadable, just before it is programmed. */
struct spoiler {
    struct mirror *mirror;
    uint32_t page, spoiled;
};

static int spoil_page(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct spoiler *spoiler = context;
    const struct blocks *blocks = &spoiler->mirror->fixture.fs->store->blocks;
    const uint32_t page_size = below->geometry.page_size;
    if (call->kind == TAP_PROGRAM && blocks_has(blocks, call->block, BLOCK_COLD) &&
        call->length > spoiler->page * page_size && spoiler->spoiled++ == 0)
        inject(&spoiler->mirror->fixture, "kill-page=%u:%u", call->block,
               call->offset / page_size + spoiler->page);
    return tap_forward(below, call);
}

Test(wide_guards, each_page_of_a_wide_frame_is_read_back)
{
    for (uint32_t page = 0; page < 16; page++) {
        struct mirror mirror;
        const tephra_ino ino = start_wide(&mirror, WIDE_NAND);
        struct spoiler spoiler = {&mirror, page, 0};
        mirror.fixture.tap.queue.abilities &= ~(uint32_t)TEPHRA_QUEUE_CHECKS;
        mirror.fixture.tap.intercept = spoil_page;
        mirror.fixture.tap.context = &spoiler;
        mirror_write(&mirror, ino, 0, 64 * KIB, TEXTURE_NOISE);
        mirror_sync(&mirror);
        mirror.fixture.tap.intercept = NULL;
        cr_assert(spoiler.spoiled > 0 && strstr(mirror.fixture.host.log, "retired"), "page %u", page);
        mirror_remount(&mirror);
        mirror_finish(&mirror);
    }
}

/* Follows each block's erase, sector by sector. */
struct sector_watch {
    const struct tap *tap;
    uint32_t group, checked;
    uint64_t barriers_at[256]; /* How many there had been when each sector's erase began. */
};

static int watch_sectors(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    struct sector_watch *watch = context;
    const uint64_t barriers = watch->tap->calls[TAP_BARRIER];
    if (call->kind == TAP_ERASE)
        watch->barriers_at[call->block] = barriers;
    if (call->kind == TAP_ERASE && call->block % watch->group == 1) {
        cr_assert_gt(barriers, watch->barriers_at[call->block - 1], "before sector %u", call->block);
        watch->checked++;
    }
    return tap_forward(below, call);
}

Test(wide_guards, a_spare_loses_its_header_for_good_before_its_other_sectors)
{
    struct mirror mirror;
    const tephra_ino ino = start_wide(&mirror, WIDE_SECTORED_NOR);
    struct fixture *fixture = &mirror.fixture;
    struct sector_watch watch = {&fixture->tap, .group = fixture_info(fixture).block_size /
                                                         fixture->flash->geometry.block_size};
    cr_assert_leq(fixture->flash->geometry.block_count, COUNT_OF(watch.barriers_at));
    fixture->tap.intercept = watch_sectors;
    fixture->tap.context = &watch;
    mirror_write(&mirror, ino, 0, 256 * KIB, TEXTURE_NOISE);
    cr_assert_geq(watch.checked, 10);
    mirror_finish(&mirror);
}

/* Makes unreadable the last page of a file's first extent. */
static void kill_first_extent(struct fixture *fixture, tephra_ino ino)
{
    struct entry entry;
    cr_assert_eq(store_next(fixture->fs->store, key_of(ino, KIND_DATA, 1), &entry), 0);
    inject(fixture, "kill-page=%u:%u", entry.pointer.block,
           (entry.pointer.offset + entry.pointer.length - 1) / fixture->flash->geometry.page_size);
}

Test(wide_guards, a_damaged_record_neither_stops_a_gang_nor_becomes_readable)
{
    enum { PIECE = 4 * KIB, PIECES = 200, SMALL_FILES = 16 };
    static uint8_t bytes[PIECE];
    struct mirror mirror;
    const tephra_ino large = start_wide(&mirror, ROOMY_WIDE_NAND);
    struct fixture *fixture = &mirror.fixture;
    tephra_ino small[SMALL_FILES];
    for (uint32_t i = 0; i < PIECES; i++) {
        mirror_write(&mirror, large, (uint64_t)i * PIECE, PIECE, TEXTURE_NOISE);
        if (i % 10 != 0 || i / 10 >= SMALL_FILES)
            continue;
        small[i / 10] = mirror_create(&mirror, (char[]){(char)('a' + i / 10), 0}, S_IFREG);
        mirror_write(&mirror, small[i / 10], 0, PIECE, TEXTURE_NOISE);
    }
    mirror_remount(&mirror);
    for (unsigned i = 0; i < SMALL_FILES; i++)
        kill_first_extent(fixture, small[i]);

    struct dice dice = {1};
    for (unsigned i = 0; i < 8 * PIECES; i++) {
        const uint64_t at = (uint64_t)dice_below(&dice, PIECES) * PIECE;
        cr_assert_eq(tephra_write(fixture->fs, large, at, model_find(&mirror.model, large)->data + at, PIECE),
                     PIECE);
    }
    cr_assert_gt(fixture->fs->store->writing->cleaner.cold.damaged_records, 0);
    fixture_sync(fixture);
    fixture_cut_power(fixture);
    fixture_mount(fixture);
    for (unsigned i = 0; i < SMALL_FILES; i++)
        cr_assert_eq(tephra_read(fixture->fs, small[i], 0, bytes, PIECE), -EIO);
    for (uint64_t at = 0; at < (uint64_t)PIECES * PIECE; at += PIECE) {
        cr_assert_eq(tephra_read(fixture->fs, large, at, bytes, PIECE), PIECE);
        cr_assert_arr_eq(bytes, model_find(&mirror.model, large)->data + at, PIECE);
    }
    mirror_finish(&mirror);
}

enum { MANY_FILES = 1500 };

struct visitor {
    struct tephra *fs;
    unsigned while_packed; /* Its turns in a checkpoint that had packed leaves. */
};

static void visit_files(void *context)
{
    struct visitor *visitor = context;
    const struct node_cache *cache = &visitor->fs->store->tree.cache;
    visitor->while_packed += cache->half_written && cache->packed > 0;
    for (unsigned i = 0; cache->half_written && i < MANY_FILES; i += 8) {
        char name[16];
        struct tephra_stat stat;
        snprintf(name, sizeof name, "%u", i);
        cr_assert(tephra_lookup(visitor->fs, TEPHRA_ROOT, name, &stat) == 0 && stat.uid == i, "%s", name);
    }
}

/* A small cache packs the leaves that a replay has dirtied, and a reader unpacks them. */
Test(wide_guards, a_reader_may_load_and_unpack_leaves_while_a_checkpoint_writes_them)
{
    struct fixture fixture;
    fixture_start(&fixture, "nand:size=32M,block=16K,page=512,lanes=4");
    for (unsigned i = 0; i < MANY_FILES; i++) {
        char name[16];
        snprintf(name, sizeof name, "%u", i);
        const struct tephra_new_file file = {.mode = S_IFREG, .uid = i};
        cr_assert_eq(tephra_create(fixture.fs, TEPHRA_ROOT, name, &file, NULL), 0);
    }
    fixture_sync(&fixture);
    fixture_cut_power(&fixture);
    fixture.options = (struct tephra_mount_options){.read_only = true, .cache_size = 1};
    fixture_mount(&fixture);
    struct visitor visitor = {fixture.fs, 0};
    tephra_on_wait(fixture.fs, visit_files, &visitor);
    cr_assert_eq(tephra_remount(fixture.fs, false), 0);
    cr_assert_eq(
        tephra_create(fixture.fs, TEPHRA_ROOT, "last", &(struct tephra_new_file){.mode = S_IFREG}, NULL), 0);
    cr_assert_gt(visitor.while_packed, 0);
    fixture_remount(&fixture);
    fixture_finish(&fixture);
}
