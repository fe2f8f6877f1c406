#include "tests/encryption/life.h"

#include "fs/base/crc.h"

#include <criterion/criterion.h>

enum { FILE_MAX = 8 * KIB, PIECES = 70 };

static const char *const names[] = {"config", "log", "sparse", "link", "gone", "new"};
enum { NAMES = sizeof names / sizeof *names, SIGHTS_PER_NAME = 3 };
_Static_assert(NAMES *SIGHTS_PER_NAME + 2 == SIGHTS, "a listing and the snapshot come on top");

static uint32_t sight_of(int64_t result, const void *bytes, size_t length)
{
    if (result == -EIO)
        return SIGHT_FAILED;
    return checksum(checksum(0, &result, sizeof result), bytes, result < 0 ? 0 : length) | 1;
}

static int add_entry(void *context, const struct tephra_entry *entry)
{
    *(uint32_t *)context += checksum((uint32_t)entry->ino, entry->name, strlen(entry->name));
    return 0;
}

static void look_at_file(struct tephra *fs, const char *name, uint32_t sights[SIGHTS_PER_NAME])
{
    struct tephra_stat stat = {0};
    char bytes[FILE_MAX];
    const int found = tephra_lookup(fs, TEPHRA_ROOT, name, &stat);
    const uint64_t facts[] = {stat.ino,   stat.mode, stat.uid,
                              stat.links, stat.size, (uint64_t)stat.mtime.seconds};
    sights[0] = sights[1] = sights[2] = sight_of(found, facts, sizeof facts);
    if (found < 0)
        return;
    int64_t length = S_ISLNK(stat.mode) ? tephra_readlink(fs, stat.ino, bytes)
                                        : tephra_read(fs, stat.ino, 0, bytes, sizeof bytes);
    /* A read that meets damage returns what came before it. */
    if (length >= 0 && (uint64_t)length < stat.size && !S_ISLNK(stat.mode))
        length = tephra_read(fs, stat.ino, (uint64_t)length, bytes, sizeof bytes);
    sights[1] = sight_of(length, bytes, (size_t)length);
    length = tephra_getxattr(fs, stat.ino, "user.note", bytes, sizeof bytes);
    sights[2] = sight_of(length, bytes, (size_t)length);
}

static struct state look(struct tephra *fs)
{
    struct state state;
    for (size_t i = 0; i < NAMES; i++)
        look_at_file(fs, names[i], state.sights + i * SIGHTS_PER_NAME);
    uint32_t listing = 0, held[SIGHTS_PER_NAME] = {0};
    const int listed = tephra_readdir(fs, TEPHRA_ROOT, 0, add_entry, &listing);
    state.sights[SIGHTS - 2] = sight_of(listed, &listing, sizeof listing);
    struct tephra *snapshot;
    const int opened = tephra_snapshot_open(fs, "before", &snapshot);
    if (opened == 0) {
        look_at_file(snapshot, "config", held);
        cr_assert_eq(tephra_unmount(snapshot), 0);
    }
    state.sights[SIGHTS - 1] = opened == 0 ? held[1] : sight_of(opened, "", 0);
    return state;
}

static void note_state(struct life *life, struct unit *unit)
{
    cr_assert_eq(tephra_sync(unit->fs), 0);
    cr_assert_lt(life->state_count, STATES_MAX);
    life->last = life->states[life->state_count++] = look(unit->fs);
    unit->host.now.seconds++;
}

static void write_noise(struct life *life, struct unit *unit, const char *name, uint64_t offset,
                        size_t length)
{
    uint8_t bytes[FILE_MAX];
    unit->host.calls.random(&unit->host, bytes, length);
    unit_write(unit, name, offset, bytes, length);
    note_state(life, unit);
}

static void set_note(struct life *life, struct unit *unit, const char *name)
{
    uint8_t bytes[12];
    unit->host.calls.random(&unit->host, bytes, sizeof bytes);
    cr_assert_eq(tephra_setxattr(unit->fs, unit_file(unit, name), "user.note", bytes, sizeof bytes, 0), 0);
    note_state(life, unit);
}

static void make_image(struct life *life, struct tephra_geometry geometry)
{
    struct unit *image = &life->image;
    unit_init(image, geometry, 1);
    unit_build(image);
    const struct tephra_new_file link = {.mode = S_IFLNK | 0777, .target = "config"};
    cr_assert_eq(tephra_create(image->fs, TEPHRA_ROOT, "link", &link, NULL), 0);
    for (uint64_t i = 0; i < PIECES; i++) /* More than a leaf has room for. */
        unit_write(image, "sparse", i * 100, "piece", 5);
    unit_write(image, "log", 0, (const char[300]){"compresses well"}, 300);
    unit_write(image, "gone", 0, "for now", 7);
    write_noise(life, image, "config", 0, 40);
    unit_unmount(image);
}

static void live_first_mount(struct life *life, struct unit *unit)
{
    cr_assert_eq(unit_mount(unit, false), 0);
    write_noise(life, unit, "config", 0, 40);
    set_note(life, unit, "log");
    cr_assert_eq(tephra_snapshot_create(unit->fs, "before"), 0);
    note_state(life, unit);
    write_noise(life, unit, "sparse", 200, 5);
    unit_unmount(unit);
}

static void live_last_mount(struct life *life, struct unit *unit)
{
    cr_assert_eq(unit_mount(unit, false), 0);
    write_noise(life, unit, "config", 0, 40);
    cr_assert_eq(tephra_unlink(unit->fs, TEPHRA_ROOT, "gone"), 0);
    note_state(life, unit);
    write_noise(life, unit, "new", 0, 40);
    set_note(life, unit, "config");
    write_noise(life, unit, "new", 512, 512);
    write_noise(life, unit, "config", 0, 40);
    unit_abandon(unit);
}

void life_start(struct life *life, struct tephra_geometry geometry)
{
    life->state_count = 0;
    make_image(life, geometry);
    unit_copy(&life->twin, &life->image, 2);
    live_first_mount(life, &life->twin);
    live_last_mount(life, &life->twin);
    unit_copy(&life->ours, &life->image, 3);
    live_first_mount(life, &life->ours);
    unit_copy(&life->earlier, &life->ours, 4);
    live_last_mount(life, &life->ours);
}

void life_finish(struct life *life)
{
    unit_finish(&life->image);
    unit_finish(&life->earlier);
    unit_finish(&life->ours);
    unit_finish(&life->twin);
}

static bool agrees(const struct state *found, const struct state *known)
{
    for (size_t i = 0; i < SIGHTS; i++)
        if (found->sights[i] != SIGHT_FAILED && found->sights[i] != known->sights[i])
            return false;
    return true;
}

enum outcome life_judge(const struct life *life, struct unit *unit)
{
    if (unit_mount(unit, true) < 0)
        return OUTCOME_ERROR;
    const struct state found = look(unit->fs);
    struct tephra_info info;
    tephra_info(unit->fs, &info);
    unit_abandon(unit);
    bool known = false, failed = info.damaged;
    for (size_t i = 0; i < life->state_count; i++)
        known |= agrees(&found, &life->states[i]);
    for (size_t i = 0; i < SIGHTS; i++)
        failed |= found.sights[i] == SIGHT_FAILED;
    if (!known || strcmp(info.label, "unit") != 0)
        return OUTCOME_NEVER_WAS;
    return failed ? OUTCOME_ERROR : agrees(&found, &life->last) ? OUTCOME_SAME : OUTCOME_OTHER_STATE;
}
