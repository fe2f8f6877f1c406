/* What this version does with a volume that a later one has written. */
#include "fs/posix/directory.h"
#include "fs/store/writing.h"
#include "hal/sim/emulator/array.h"
#include "tests/support/fixture.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

enum { UNKNOWN_KIND = 9, VERSION_AT = 4, LENGTH_AT = 6, CRC_SIZE = 4, SLOT_SIZE = 256, CHURN_SIZE = 8192 };

/* Tag 99 with three bytes, and tag 300 with none. */
static const uint8_t fields[] = {99, 3, 'n', 'e', 'w', 0xAC, 0x02, 0};

static struct fixture subject;
static struct tephra_stat file;

static void start(void)
{
    fixture_start(&subject, TINY_NOR);
    const struct tephra_new_file regular = {.mode = S_IFREG | 0644};
    cr_assert_eq(tephra_create(subject.fs, TEPHRA_ROOT, "file", &regular, &file), 0);
    cr_assert_eq(tephra_write(subject.fs, file.ino, 0, "data", 4), 4);
}

static void finish(void)
{
    fixture_finish(&subject);
}

TestSuite(later, .init = start, .fini = finish);

static void expect_file(void)
{
    struct tephra_stat stat;
    char data[8] = "";
    cr_assert_eq(tephra_resolve(subject.fs, "file", &stat), 0);
    cr_assert_eq(tephra_read(subject.fs, stat.ino, 0, data, sizeof data), 4);
    cr_assert_str_eq(data, "data");
}

static void unmount_with(struct features features)
{
    subject.fs->store->media.identity.features = features;
    fixture_unmount(&subject);
}

static void expect_refusal(int status, const struct tephra_error *error)
{
    cr_assert_eq(status, -EOPNOTSUPP, "it gave %d", status);
    cr_assert(strstr(error->text, "use a newer tephrafs"), "%s", error->text);
}

static void expect_mount_refused(struct tephra_mount_options options)
{
    struct tephra *fs;
    struct tephra_error error = {""};
    expect_refusal(tephra_mount(subject.flash, &subject.host.calls, &options, &fs, &error), &error);
}

static void expect_check_refused(struct tephra_check_options options)
{
    struct tephra_check_totals totals;
    struct tephra_error error = {""};
    expect_refusal(tephra_check(subject.flash, &subject.host.calls, &options, &totals, &error), &error);
}

static void expect_no_writing(void)
{
    const uint64_t changes = tap_changes(&subject.tap);
    expect_mount_refused((struct tephra_mount_options){0});
    expect_check_refused((struct tephra_check_options){.repair = TEPHRA_REPAIR_ALL, .rebuild = true});
    cr_assert_eq(tephra_format(subject.flash, &subject.host.calls, NULL, NULL), -EEXIST);
    cr_assert_eq(tap_changes(&subject.tap), changes);
}

static void expect_no_use(void)
{
    expect_no_writing();
    expect_mount_refused((struct tephra_mount_options){.read_only = true});
    expect_mount_refused((struct tephra_mount_options){.salvage = true});
    expect_check_refused((struct tephra_check_options){0});
}

Test(later, an_incompatible_feature_forbids_all_use)
{
    unmount_with((struct features){.incompatible = 0x40000000});
    expect_no_use();
}

Test(later, a_read_only_feature_allows_only_reading)
{
    unmount_with((struct features){.read_only = 2});
    expect_no_writing();
    fixture_check(&subject);
    subject.options.read_only = true;
    fixture_mount(&subject);
    expect_file();
    cr_assert_eq(fixture_info(&subject).read_only_features, 2);
    cr_assert_eq(tephra_remount(subject.fs, false), -EOPNOTSUPP);
    cr_assert(fixture_info(&subject).read_only);
}

Test(later, a_compatible_feature_survives_writing)
{
    unmount_with((struct features){.compatible = 5});
    fixture_mount(&subject);
    cr_assert_eq(tephra_link(subject.fs, file.ino, TEPHRA_ROOT, "link", NULL), 0);
    fixture_remount(&subject);
    expect_file();
    cr_assert_eq(fixture_info(&subject).compatible_features, 5);
}

static void seal(uint8_t *bytes, uint32_t length)
{
    struct writer crc = writer_of(bytes + length - CRC_SIZE, CRC_SIZE);
    put_u32(&crc, checksum(0, bytes, length - CRC_SIZE));
}

/* Lets `edit` change each slot of the ring that has an anchor with at least this mount number. */
static void edit_anchors(uint32_t mount, void (*edit)(uint8_t slot[SLOT_SIZE]))
{
    const struct tephra_geometry *geometry = &subject.flash->geometry;
    unsigned edited = 0;
    for (uint32_t at = 0; at < geometry->block_count * geometry->block_size; at += SLOT_SIZE) {
        const uint32_t unit = at / geometry->block_size, offset = at % geometry->block_size;
        uint8_t slot[SLOT_SIZE];
        struct header header;
        cr_assert_eq(subject.flash->ops->read(subject.flash, unit, offset, slot, sizeof slot), 0);
        if (header_decode(slot, sizeof slot, &header) < 0 || header.role != ROLE_ANCHOR ||
            header.sequence.mount < mount)
            continue;
        edit(slot);
        cr_assert_eq(chip_poke(subject.chip, unit, offset, slot, sizeof slot), 0);
        edited++;
    }
    cr_assert_geq(edited, 2);
}

static void raise_version(uint8_t slot[SLOT_SIZE])
{
    slot[VERSION_AT]++;
    seal(slot, HEADER_SIZE);
}

Test(later, a_later_version_forbids_all_use)
{
    fixture_unmount(&subject);
    edit_anchors(0, raise_version);
    expect_no_use();
}

Test(later, the_anchors_from_before_an_upgrade_are_not_fallen_back_on)
{
    const uint32_t mount = subject.fs->store->ring.sequence.mount;
    fixture_unmount(&subject);
    edit_anchors(mount, raise_version);
    expect_no_use();
}

/* Puts the fields at the end of a header or an anchor, which has `room` bytes to grow into. */
static void extend(uint8_t *bytes, uint8_t *length, uint32_t room)
{
    uint8_t *const end = bytes + *length - CRC_SIZE;
    memmove(end + sizeof fields, end, room - *length - sizeof fields);
    memcpy(end, fields, sizeof fields);
    *length = (uint8_t)(*length + sizeof fields);
    seal(bytes, *length);
}

static void extend_header_and_anchor(uint8_t slot[SLOT_SIZE])
{
    extend(slot + HEADER_SIZE, slot + HEADER_SIZE, SLOT_SIZE - HEADER_SIZE);
    extend(slot, slot + LENGTH_AT, SLOT_SIZE);
}

Test(later, tagged_fields_in_headers_and_anchors_are_skipped)
{
    fixture_unmount(&subject);
    edit_anchors(0, extend_header_and_anchor);
    fixture_check(&subject);
    fixture_mount(&subject);
    expect_file();
}

Test(later, tagged_fields_in_a_summary_are_skipped)
{
    fixture_remount(&subject);
    struct store *store = subject.fs->store;
    struct walk walk;
    struct held_frame *held;
    cr_assert_eq(walk_start(&walk, &store->media, store->found.anchor.block), 0);
    walk.offset = store->found.anchor.offset;
    cr_assert(walk_next(&walk, &held) == 0 && held);
    const struct frame frame = held->frame;
    host_release(store->media.host, held);

    uint8_t summary[256];
    const uint32_t length = frame.summary_bytes + (uint32_t)sizeof fields;
    cr_assert_leq(length, sizeof summary);
    cr_assert_eq(media_read(&store->media, frame.block, frame.start + frame.head_length + frame.node_bytes,
                            summary, frame.summary_bytes),
                 0);
    memcpy(summary + frame.summary_bytes, fields, sizeof fields);
    struct writer prefix = writer_of(summary, SUMMARY_PREFIX_SIZE);
    put_u32(&prefix, length);
    put_u32(&prefix, checksum(0, summary + SUMMARY_PREFIX_SIZE, length - SUMMARY_PREFIX_SIZE));
    struct pointer root;
    cr_assert_eq(replay_summary(&store->tree, &store->found.facts, reader_of(summary, length), &root), 0);
    cr_assert(pointer_equal(&root, &store->tree.root->stored));
}

/* Appends to the key's record, or makes one. */
static void append(struct key key, const uint8_t *bytes, size_t length)
{
    struct store *store = subject.fs->store;
    uint8_t old[INODE_RECORD_MAX];
    struct entry entry;
    struct transaction *transaction = store_begin(store);
    struct writer value = transaction_value(transaction);
    if (store_find(store, key, &entry) == 0) {
        cr_assert_eq(store_read(store, &entry, old), 0);
        put_bytes(&value, old, entry.pointer.length);
    }
    put_bytes(&value, bytes, length);
    transaction_put(transaction, key, &value);
    cr_assert_eq(store_commit(store, transaction, STORE_ADD), 0);
}

static void append_fields(struct key key)
{
    append(key, fields, sizeof fields);
}

Test(later, flags_are_found_among_other_fields_and_unknown_ones_are_hidden_and_kept)
{
    static const uint8_t flags[] = {1, 2, 0x80 | TEPHRA_FLAG_APPEND, 1};
    const struct key key = key_of(file.ino, KIND_INODE, 0);
    append_fields(key);
    append(key, flags, sizeof flags);
    append_fields(key);
    cr_assert_eq(tephra_getflags(subject.fs, file.ino), TEPHRA_FLAG_APPEND);
    cr_assert_eq(tephra_setflags(subject.fs, file.ino, 0), 0);
    cr_assert_eq(tephra_write(subject.fs, file.ino, 0, "data", 4), 4);
    struct inode inode;
    cr_assert_eq(inode_read(subject.fs, file.ino, &inode), 0);
    cr_assert_eq(inode.flags, 0x80);
}

Test(later, flags_that_are_no_varint_are_damage)
{
    static const uint8_t flags[] = {1, 1, 0x81};
    append(key_of(file.ino, KIND_INODE, 0), flags, sizeof flags);
    cr_assert_eq(tephra_getflags(subject.fs, file.ino), -EIO);
}

Test(later, tagged_fields_in_inodes_and_entries_are_skipped)
{
    append_fields(key_of(TEPHRA_ROOT, KIND_INODE, 0));
    append_fields(key_of(TEPHRA_ROOT, KIND_ENTRY, named_bucket(subject.fs->state->identity, "file")));
    append_fields(key_of(file.ino, KIND_INODE, 0));
    fixture_remount(&subject);
    expect_file();
}

static block_number expect_unknown_record(struct key key)
{
    struct entry entry;
    uint8_t value[sizeof fields];
    cr_assert_eq(store_find(subject.fs->store, key, &entry), 0);
    cr_assert_eq(entry.pointer.length, sizeof fields);
    cr_assert_eq(store_read(subject.fs->store, &entry, value), 0);
    cr_assert_arr_eq(value, fields, sizeof fields);
    return entry.pointer.block;
}

Test(later, a_record_of_an_unknown_kind_survives_the_cleaner_and_a_rebuild)
{
    const struct key key = {.object = file.ino, .kind = UNKNOWN_KIND, .offset = 7};
    append_fields(key);
    fixture_remount(&subject);
    const block_number first = expect_unknown_record(key);
    struct tephra_stat churned;
    const struct tephra_new_file regular = {.mode = S_IFREG};
    cr_assert_eq(tephra_create(subject.fs, TEPHRA_ROOT, "churned", &regular, &churned), 0);
    for (unsigned round = 0; expect_unknown_record(key) == first; round++) {
        cr_assert_lt(round, 2000, "the cleaner never moved it");
        uint8_t *data = texture_make(TEXTURE_NOISE, round, CHURN_SIZE);
        cr_assert_eq(tephra_write(subject.fs, churned.ino, 0, data, CHURN_SIZE), CHURN_SIZE);
        fixture_sync(&subject);
        free(data);
    }
    fixture_remount(&subject);
    (void)expect_unknown_record(key);

    fixture_unmount(&subject);
    struct tephra_check_totals totals;
    const struct tephra_check_options rebuild = {.repair = TEPHRA_REPAIR_ALL, .rebuild = true};
    cr_assert_eq(tephra_check(subject.flash, &subject.host.calls, &rebuild, &totals, NULL), 0);
    fixture_mount(&subject);
    (void)expect_unknown_record(key);
}

Test(later, a_record_of_an_unknown_kind_goes_with_its_file)
{
    const struct key key = {.object = file.ino, .kind = UNKNOWN_KIND};
    append_fields(key);
    cr_assert_eq(tephra_unlink(subject.fs, TEPHRA_ROOT, "file"), 0);
    fixture_remount(&subject);
    cr_assert_eq(store_find(subject.fs->store, key, &(struct entry){0}), -ENOENT);
}
