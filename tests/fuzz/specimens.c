#include "tests/fuzz/specimens.h"

#include "hal/size.h"
#include "tests/fuzz/contents.h"
#include "tests/fuzz/demand.h"
#include "tests/support/heap.h"
#include "tests/support/tap.h"
#include "tests/support/test_host.h"
#include "tests/support/texture.h"

#include <string.h>
#include <sys/stat.h>

enum { WIDE_XATTRS = 56, AGING_ROUNDS = 8, AGING_BYTES = 12 * KIB };

enum trait {
    NAMES = 1 << 0,    /* Nested directories, a hard link, a symbolic link and a device. */
    DATA = 1 << 1,     /* Plain and compressed extents, holes and xattrs. */
    WIDE = 1 << 2,     /* More records than a leaf holds. */
    AGED = 1 << 3,     /* The cleaner has run, and will again at the next few writes. */
    CUT = 1 << 4,      /* Frames to replay, a tail and an orphan. */
    FULL = 1 << 5,     /* No room for another extent. */
    IMAGE = 1 << 6,    /* Not yet opened on a chip. */
    SKIPS = 1 << 7,    /* A bad block in the ring, and one beyond it. */
    REFORMAT = 1 << 8, /* An earlier volume's blocks lie about. */
    DEFLATE = 1 << 9,
    FLAGS = 1 << 10,     /* Immutable and append-only files, and a whiteout. */
    SNAPSHOTS = 1 << 11, /* Versions, whiteouts, undone generations and an update on trial. */
    ENCRYPTED = 1 << 12,
};

static const struct recipe {
    const char *name;
    struct tephra_geometry geometry;
    unsigned traits;
} recipes[] = {
    {"NOR with names", {TEPHRA_NOR, 16, 4 * KIB, 44, 0}, NAMES},
    {"NOR with data, cut", {TEPHRA_NOR, 16, 8 * KIB, 22, 0}, DATA | CUT | DEFLATE},
    {"NOR of single bytes, formatted twice, cut", {TEPHRA_NOR, 1, 16 * KIB, 11, 0}, CUT | REFORMAT},
    {"NOR image", {TEPHRA_NOR, 256, 4 * KIB, 44, 0}, DATA | IMAGE},
    {"NAND with bad blocks, cut", {TEPHRA_NAND, 512, 16 * KIB, 16, 0}, NAMES | CUT | SKIPS},
    {"NAND image", {TEPHRA_NAND, 512, 16 * KIB, 14, 0}, NAMES | IMAGE | DEFLATE},
    {"NAND of large pages", {TEPHRA_NAND, 2 * KIB, 32 * KIB, 14, 0}, DATA},
    {"MLC, cut", {TEPHRA_MLC, 512, 16 * KIB, 16, 2}, DATA | CUT},
    {"aged NAND", {TEPHRA_NAND, 1 * KIB, 16 * KIB, 13, 0}, AGED},
    {"NOR with inner nodes, cut", {TEPHRA_NOR, 64, 4 * KIB, 44, 0}, NAMES | DATA | WIDE | CUT},
    {"aged MLC with inner nodes, cut", {TEPHRA_MLC, 512, 16 * KIB, 15, 1}, NAMES | WIDE | AGED | CUT},
    {"full NOR", {TEPHRA_NOR, 1 * KIB, 16 * KIB, 10, 0}, AGED | FULL},
    {"NOR with flags", {TEPHRA_NOR, 16, 4 * KIB, 44, 0}, FLAGS},
    {"NAND with flags, cut", {TEPHRA_NAND, 512, 16 * KIB, 14, 0}, FLAGS | CUT},
    {"NOR with snapshots", {TEPHRA_NOR, 16, 4 * KIB, 44, 0}, SNAPSHOTS},
    {"NAND with snapshots, cut", {TEPHRA_NAND, 512, 16 * KIB, 15, 0}, SNAPSHOTS | CUT},
    {"encrypted NOR with names, cut", {TEPHRA_NOR, 16, 4 * KIB, 44, 0}, ENCRYPTED | NAMES | DATA | CUT},
    {"encrypted NAND image", {TEPHRA_NAND, 512, 16 * KIB, 14, 0}, ENCRYPTED | SNAPSHOTS | IMAGE},
    {"encrypted, aged MLC with inner nodes", {TEPHRA_MLC, 512, 16 * KIB, 15, 1}, ENCRYPTED | WIDE | AGED},
};
_Static_assert(COUNT_OF(recipes) == SPECIMEN_COUNT, "SPECIMEN_COUNT counts the recipes");

struct maker {
    struct tephra_flash *flash;
    struct test_host host;
    const struct tephra_key *key; /* NULL for a plain volume. */
    struct tephra *fs;
};

struct tephra_key specimen_key(void)
{
    static const uint8_t secret[TEPHRA_KEY_SIZE] = "so long that it is not stretched";
    return (struct tephra_key){.size = sizeof(struct tephra_key),
                               .kind = TEPHRA_KEY_SECRET,
                               .cipher = tephra_system_cipher(),
                               .secret = {secret, sizeof secret}};
}

#define must(call) demand((call) >= 0, "a specimen cannot be made: %s", #call)

static tephra_ino add(struct maker *maker, tephra_ino directory, const char *name, uint32_t mode)
{
    const struct tephra_new_file file = {.mode = mode | 0755, .target = S_ISLNK(mode) ? "target" : NULL};
    struct tephra_stat stat;
    test_host_tick(&maker->host);
    must(tephra_create(maker->fs, directory, name, &file, &stat));
    return stat.ino;
}

static bool try_store(struct maker *maker, tephra_ino ino, uint64_t offset, size_t length)
{
    uint8_t *bytes = heap_resize(NULL, length);
    contents_fill(ino, offset, bytes, length);
    const bool stored = tephra_write(maker->fs, ino, offset, bytes, length) == (int64_t)length;
    free(bytes);
    return stored;
}

static void store(struct maker *maker, tephra_ino ino, uint64_t offset, size_t length)
{
    demand(try_store(maker, ino, offset, length), "a specimen has no room for its data");
}

static void remount(struct maker *maker)
{
    const struct tephra_mount_request request = {.size = sizeof request};
    must(tephra_unmount(maker->fs));
    must(tephra_mount_keyed(maker->flash, &maker->host.calls, &request, maker->key, &maker->fs, NULL));
}

static void add_names(struct maker *maker, tephra_ino file)
{
    const tephra_ino outer = add(maker, TEPHRA_ROOT, "outer", S_IFDIR);
    must(tephra_link(maker->fs, file, outer, "link", NULL));
    add(maker, add(maker, outer, "inner", S_IFDIR), "symlink", S_IFLNK);
    add(maker, outer, "device", S_IFCHR);
    must(tephra_setxattr(maker->fs, outer, "system.posix_acl_default", sample_acl, sizeof sample_acl, 0));
}

static void add_flags(struct maker *maker)
{
    const tephra_ino logs = add(maker, TEPHRA_ROOT, "logs", S_IFDIR), log = add(maker, logs, "log", S_IFREG);
    const tephra_ino fixed = add(maker, TEPHRA_ROOT, "hidden", S_IFREG);
    store(maker, log, 0, 40);
    must(
        tephra_rename_whiteout(maker->fs, TEPHRA_ROOT, "hidden", logs, "fixed", TEPHRA_RENAME_REPLACE, 0, 0));
    must(tephra_setflags(maker->fs, logs, TEPHRA_FLAG_APPEND));
    must(tephra_setflags(maker->fs, log, TEPHRA_FLAG_APPEND));
    must(tephra_setflags(maker->fs, fixed, TEPHRA_FLAG_IMMUTABLE));
}

static void add_snapshots(struct maker *maker, tephra_ino file)
{
    store(maker, add(maker, TEPHRA_ROOT, "gone", S_IFREG), 0, 40);
    must(tephra_snapshot_create(maker->fs, "0"));
    must(tephra_update_begin(maker->fs));
    store(maker, file, 10, 40);
    must(tephra_unlink(maker->fs, TEPHRA_ROOT, "gone"));
    must(tephra_snapshot_create(maker->fs, "1"));
    must(tephra_update_commit(maker->fs, 3));
    store(maker, file, 0, 20);
    must(tephra_snapshot_rollback(maker->fs, "1", TEPHRA_ROLLBACK_NOW));
}

/* The extreme values make long varints, in which one changed byte can give any magnitude. */
static void add_data(struct maker *maker)
{
    const tephra_ino ino = add(maker, TEPHRA_ROOT, "sparse", S_IFREG);
    const struct tephra_stat values = {.uid = UINT32_MAX - 1, .atime = {INT64_MIN, 999999999}};
    store(maker, ino, 0, 700);
    store(maker, ino, CONTENTS_TEXT, 2200);
    store(maker, ino, TEPHRA_SIZE_MAX - 40, 30);
    must(tephra_setattr(maker->fs, ino, TEPHRA_SET_UID | TEPHRA_SET_ATIME, &values, NULL));
    must(tephra_setxattr(maker->fs, ino, "user.a", "value", 5, 0));
    must(tephra_setxattr(maker->fs, ino, "system.posix_acl_access", sample_acl, sizeof sample_acl, 0));
}

/* Xattrs are the cheapest records to read. The other files end up on both sides of the leaves' border. */
static void widen(struct maker *maker, tephra_ino file)
{
    for (unsigned i = 0; i < WIDE_XATTRS; i++) {
        char name[16];
        snprintf(name, sizeof name, "user.%u", i);
        must(tephra_setxattr(maker->fs, file, name, "v", 1, 0));
    }
}

/* Large overwrites use up the blocks with few frames. Each block keeps a small record for the cleaner to
 * move. */
static void age(struct maker *maker)
{
    const tephra_ino ino = add(maker, TEPHRA_ROOT, "old", S_IFREG);
    for (unsigned i = 0; i < AGING_ROUNDS; i++) {
        store(maker, ino, (uint64_t)i * KIB, 20);
        store(maker, ino, CONTENTS_NOISE, AGING_BYTES);
        must(tephra_sync(maker->fs));
        must(tephra_punch(maker->fs, ino, CONTENTS_NOISE, AGING_BYTES));
    }
    must(tephra_setattr(maker->fs, ino, TEPHRA_SET_SIZE, &(struct tephra_stat){.size = AGING_ROUNDS * KIB},
                        NULL));
}

static void fill(struct maker *maker)
{
    const tephra_ino ino = add(maker, TEPHRA_ROOT, "filler", S_IFREG);
    for (uint64_t offset = 0; try_store(maker, ino, offset, KIB);)
        offset += KIB;
}

static void add_log(struct maker *maker, tephra_ino file)
{
    const tephra_ino held = add(maker, TEPHRA_ROOT, "held", S_IFREG);
    store(maker, held, 0, 100);
    must(tephra_sync(maker->fs));
    must(tephra_hold(maker->fs, held));
    must(tephra_unlink(maker->fs, TEPHRA_ROOT, "held"));
    must(tephra_sync(maker->fs));
    must(tephra_setattr(maker->fs, file, TEPHRA_SET_SIZE, &(struct tephra_stat){.size = 25}, NULL));
    must(tephra_sync(maker->fs));
    store(maker, add(maker, TEPHRA_ROOT, "late", S_IFREG), 0, 512);
    must(tephra_sync(maker->fs));
}

static void build(struct maker *maker, unsigned traits)
{
    const struct tephra_format_options options = {
        .label = "specimen",
        .compression = traits & DEFLATE ? TEPHRA_COMPRESS_ZLIB : TEPHRA_COMPRESS_ZSTD,
        .force = true,
        .image = traits & IMAGE,
    };
    must(tephra_build_keyed(maker->flash, &maker->host.calls, &options, maker->key, &maker->fs, NULL));
    const tephra_ino file = add(maker, TEPHRA_ROOT, "file", S_IFREG);
    store(maker, file, 0, 40);
    if (traits & NAMES)
        add_names(maker, file);
    if (traits & DATA)
        add_data(maker);
    if (traits & FLAGS)
        add_flags(maker);
    if (traits & SNAPSHOTS)
        add_snapshots(maker, file);
    if (traits & WIDE)
        widen(maker, file);
    if (traits & AGED)
        age(maker);
    if (traits & FULL)
        fill(maker);
    if (traits & CUT) {
        remount(maker);
        add_log(maker, file);
        tephra_abandon(maker->fs);
    } else {
        must(tephra_unmount(maker->fs));
    }
}

static int note_read(void *context, struct tephra_flash *below, const struct tap_call *call)
{
    bool *read = context;
    if (call->kind == TAP_READ)
        memset(read + (size_t)call->block * below->geometry.block_size + call->offset, true, call->length);
    return tap_forward(below, call);
}

static void map(struct specimen *specimen, struct maker *maker)
{
    bool *read = heap_zeroed((size_t)specimen->ram.unit_count * maker->flash->geometry.block_size);
    const struct tephra_mount_request request = {.size = sizeof request, .options.read_only = true};
    struct tap tap;
    tap_init(&tap, maker->flash);
    tap.intercept = note_read;
    tap.context = read;
    must(tephra_mount_keyed(&tap.flash, &maker->host.calls, &request, maker->key, &maker->fs, NULL));
    must(tephra_verify(maker->fs, NULL));
    if (maker->key)
        must(tephra_key_export(maker->fs, specimen->volume_key));
    tephra_abandon(maker->fs);
    parts_find(&specimen->parts, &specimen->ram, read);
    free(read);
}

void specimen_make(struct specimen *specimen, unsigned index)
{
    const struct recipe *recipe = &recipes[index];
    const struct tephra_key key = specimen_key();
    specimen->encrypted = recipe->traits & ENCRYPTED;
    struct maker maker = {.flash = &specimen->ram.flash, .key = specimen->encrypted ? &key : NULL};
    specimen->name = recipe->name;
    ram_flash_init(&specimen->ram, &recipe->geometry, SPARE_UNITS);
    test_host_init(&maker.host, index);
    if (recipe->traits & SKIPS)
        specimen->ram.units[1].bad = specimen->ram.units[7].bad = true;
    if (recipe->traits & REFORMAT)
        build(&maker, 0);
    build(&maker, recipe->traits);
    ram_flash_save(&specimen->ram);
    map(specimen, &maker);
}

void specimen_destroy(struct specimen *specimen)
{
    parts_destroy(&specimen->parts);
    ram_flash_destroy(&specimen->ram);
}

bool specimen_is_large(unsigned index)
{
    return recipes[index].traits & (WIDE | AGED);
}
