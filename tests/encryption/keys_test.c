/* What an encrypted volume keeps secret, and the calls for its keys. */
#include "fs/base/siphash.h"
#include "fs/posix/volume.h"
#include "tests/encryption/forger.h"
#include "tests/support/heap.h"

#include <criterion/criterion.h>

#define NEW_KEY "another key, of more than 32 bytes"
#define CONTENT "the contents of a file"

static struct unit unit;
static struct tephra_check_totals totals;

static void start(void)
{
    unit_init(&unit, UNIT_NAND, 1);
    unit_build(&unit);
    unit_write(&unit, "secret-name", 0, CONTENT, sizeof CONTENT);
    unit_unmount(&unit);
}

static void finish(void)
{
    unit_finish(&unit);
}

TestSuite(keys, .init = start, .fini = finish);

static void demand_contents(void)
{
    char bytes[sizeof CONTENT];
    cr_assert_eq(unit_mount(&unit, true), 0, "%s", unit.error.text);
    cr_assert_eq(tephra_read(unit.fs, unit_file(&unit, "secret-name"), 0, bytes, sizeof bytes), sizeof bytes);
    cr_assert_str_eq(bytes, CONTENT);
    unit_abandon(&unit);
    cr_assert(unit_check(&unit, TEPHRA_REPAIR_NONE, false, &totals) == 0 && totals.problems == 0);
}

static void demand_refusal(int status)
{
    const uint64_t writes = unit.writes;
    cr_assert_eq(unit_mount(&unit, false), status, "%s", unit.error.text);
    cr_assert_not_null(strstr(unit.error.text, "key"), "%s", unit.error.text);
    cr_assert_eq(unit_check(&unit, TEPHRA_REPAIR_ALL, true, &totals), status, "%s", unit.error.text);
    cr_assert_not_null(strstr(unit.error.text, "key"), "%s", unit.error.text);
    cr_assert_eq(unit.writes, writes);
}

static struct tephra_key exported_key(uint8_t bytes[TEPHRA_KEY_SIZE])
{
    cr_assert_eq(unit_mount(&unit, true), 0);
    cr_assert_eq(tephra_key_export(unit.fs, bytes), 0);
    unit_abandon(&unit);
    return (struct tephra_key){sizeof(struct tephra_key), TEPHRA_KEY_VOLUME, tephra_system_cipher(),
                               .secret = {bytes, TEPHRA_KEY_SIZE}};
}

static struct tephra_key_status key_status(void)
{
    struct tephra_key_status status = {.size = sizeof status};
    cr_assert_eq(tephra_key_status(unit.fs, &status), 0);
    return status;
}

static void copy_envelope(uint8_t envelope[ENVELOPE_SIZE])
{
    struct header header;
    struct anchor anchor;
    cr_assert_eq(anchor_decode(unit.bytes, 512, &header, &anchor, &(struct skips){0}), 0);
    memcpy(envelope, anchor.envelope, ENVELOPE_SIZE);
    cr_assert(unit_shows(&unit, envelope, ENVELOPE_SIZE));
}

Test(keys, the_flash_shows_no_name_content_target_xattr_owner_or_key)
{
    uint8_t volume_key[TEPHRA_KEY_SIZE];
    (void)exported_key(volume_key);
    cr_assert_eq(unit_mount(&unit, false), 0);
    const struct tephra_new_file link = {
        .mode = S_IFLNK | 0777, .uid = 0x0FEDCBA9, .target = "secret-target"};
    cr_assert_eq(tephra_create(unit.fs, TEPHRA_ROOT, "link", &link, NULL), 0);
    cr_assert_eq(tephra_setxattr(unit.fs, TEPHRA_ROOT, "user.secret", "secret-value", 12, 0), 0);
    cr_assert_eq(tephra_snapshot_create(unit.fs, "secret-snapshot"), 0);
    unit_unmount(&unit);
    cr_assert_not(unit_shows(&unit, "secret", 6) || unit_shows(&unit, "contents", 8));
    cr_assert_not(unit_shows(&unit, "\xA9\x97\xB7\x7F", 4)); /* The owner, as a varint. */
    cr_assert_not(unit_shows(&unit, volume_key, 8) || unit_shows(&unit, unit.key.secret.bytes, 8));
}

Test(keys, equal_data_differs_between_files_and_between_places)
{
    static struct parts parts;
    uint8_t data[512];
    unit.host.calls.random(&unit.host, data, sizeof data);
    cr_assert_eq(unit_mount(&unit, false), 0);
    unit_write(&unit, "a", 0, data, sizeof data);
    unit_write(&unit, "a", sizeof data, data, sizeof data);
    unit_write(&unit, "b", 0, data, sizeof data);
    unit_unmount(&unit);
    forger_survey(&parts, &unit);
    const uint8_t *found[3];
    size_t count = 0;
    for (size_t i = 0; i < parts.count; i++)
        if (parts.items[i].kind == PART_RECORD && parts.items[i].length == sizeof data && count < 3)
            found[count++] = unit.bytes + parts.items[i].at;
    cr_assert_eq(count, 3);
    for (size_t i = 0; i < count; i++)
        cr_assert_arr_neq(found[i], found[(i + 1) % count], 16);
}

Test(keys, a_guessed_name_cannot_be_confirmed_by_its_hash)
{
    cr_assert_eq(unit_mount(&unit, true), 0);
    struct tephra_entry entry;
    struct tephra_info info;
    tephra_info(unit.fs, &info);
    cr_assert_eq(tephra_lookup_entry(unit.fs, TEPHRA_ROOT, "secret-name", &entry), 0);
    const uint64_t guess = siphash(info.uuid, "secret-name", strlen("secret-name")) & UINT32_MAX;
    cr_assert_neq(named_bucket(unit.fs->state->identity, "secret-name") / NAME_COLLISIONS_MAX, guess);
}

Test(keys, a_format_erases_what_the_chip_held_before)
{
    for (size_t at = 0; at + 8 < unit.size; at += 1000)
        memcpy(unit.bytes + at, "old data", 8);
    unit_build(&unit);
    unit_unmount(&unit);
    cr_assert_not(unit_shows(&unit, "old data", 8));
}

Test(keys, a_wrong_or_missing_key_is_refused_and_nothing_is_written)
{
    cr_assert_eq(unit_mount(&unit, false), 0);
    unit_write(&unit, "cut", 0, "x", 1);
    unit_abandon(&unit);
    const uint64_t writes = unit.writes;
    cr_assert_eq(tephra_mount(&unit.flash, &unit.host.calls, NULL, &unit.fs, &unit.error), -ENOKEY);
    cr_assert_not_null(strstr(unit.error.text, "key"));
    const struct tephra_check_options rebuild = {.repair = TEPHRA_REPAIR_ALL, .rebuild = true};
    cr_assert_eq(tephra_check(&unit.flash, &unit.host.calls, &rebuild, &totals, NULL), -ENOKEY);
    cr_assert_eq(unit.writes, writes);
    unit.key = key_of_text(NEW_KEY);
    demand_refusal(-EKEYREJECTED);
    unit.key.kind = TEPHRA_KEY_VOLUME;
    unit.key.secret.length = TEPHRA_KEY_SIZE;
    demand_refusal(-EKEYREJECTED);
}

Test(keys, a_malformed_key_is_refused)
{
    const struct tephra_key sound = unit.key;
    unit.key.secret.length = 0;
    demand_refusal(-EINVAL);
    unit.key = sound;
    unit.key.cipher = NULL;
    demand_refusal(-EINVAL);
    unit.key = sound;
    unit.key.size--;
    demand_refusal(-EINVAL);
    unit.key = sound;
    unit.host.calls.random = NULL;
    demand_refusal(-EINVAL);
    demand_contents();
}

Test(keys, without_a_key_it_tells_its_size_and_wear_and_nothing_else)
{
    unit.key = (struct tephra_key){.size = sizeof unit.key, .kind = TEPHRA_KEY_NONE};
    const uint64_t writes = unit.writes;
    cr_assert_eq(unit_mount(&unit, false), 0);
    struct tephra_info info;
    tephra_info(unit.fs, &info);
    cr_assert(info.read_only && !info.damaged && strcmp(info.label, "unit") == 0 && key_status().locked);
    cr_assert_eq(tephra_lookup(unit.fs, TEPHRA_ROOT, "secret-name", NULL), -ENOKEY);
    cr_assert_eq(tephra_remount(unit.fs, false), -EROFS);
    cr_assert_eq(tephra_key_export(unit.fs, (uint8_t[TEPHRA_KEY_SIZE]){0}), -ENOKEY);
    unit_unmount(&unit);
    cr_assert(unit_check(&unit, TEPHRA_REPAIR_ALL, true, &totals) == 0 && totals.problems == 0);
    cr_assert_eq(unit.writes, writes);
}

Test(keys, a_change_leaves_no_old_envelope_and_moves_no_record)
{
    static struct parts before;
    uint8_t envelope[ENVELOPE_SIZE];
    copy_envelope(envelope);
    forger_survey(&before, &unit);
    uint8_t *const old = heap_copy(unit.bytes, unit.size);
    memcpy(unit.bytes + unit.size - 16 * KIB, unit.bytes, KIB); /* As a stand-in would have left it. */
    const struct tephra_key new_key = key_of_text(NEW_KEY);
    cr_assert_eq(unit_mount(&unit, false), 0);
    cr_assert_eq(tephra_key_change(unit.fs, &new_key, &unit.error), 0, "%s", unit.error.text);
    cr_assert(key_status().has_user_key && !key_status().is_wiping);
    unit_abandon(&unit);
    cr_assert_not(unit_shows(&unit, envelope + 18, 16));
    for (const struct part *part = before.items; part < before.items + before.count; part++)
        cr_assert(part->kind != PART_RECORD || unit_shows(&unit, old + part->at, part->length));
    free(old);
    demand_refusal(-EKEYREJECTED);
    unit.key = new_key;
    demand_contents();
}

Test(keys, a_passphrase_and_a_short_secret_are_stretched)
{
    struct tephra_key key = key_of_text("short");
    key.memory_kib = 64;
    cr_assert_eq(unit_mount(&unit, false), 0);
    cr_assert_eq(key_status().passes, 0);
    cr_assert_eq(tephra_key_change(unit.fs, &key, NULL), 0);
    cr_assert(key_status().passes == 3 && key_status().memory_kib == 64);
    key = (struct tephra_key){sizeof key, TEPHRA_KEY_PASSPHRASE, key.cipher, {NEW_KEY, strlen(NEW_KEY)}, 2,
                              100};
    cr_assert_eq(tephra_key_change(unit.fs, &key, NULL), -EINVAL);
    key.memory_kib = 128;
    cr_assert_eq(tephra_key_change(unit.fs, &key, NULL), 0);
    cr_assert(key_status().passes == 2 && key_status().memory_kib == 128);
    unit_unmount(&unit);
    unit.key = key_of_text(NEW_KEY);
    demand_contents();
}

Test(keys, an_erasure_needs_no_key_and_leaves_none)
{
    uint8_t envelope[ENVELOPE_SIZE];
    copy_envelope(envelope);
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, &unit.error), 0, "%s", unit.error.text);
    cr_assert_not(unit_shows(&unit, envelope + 18, 16));
    demand_refusal(-EKEYREVOKED);
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, NULL), 0);
}

Test(keys, an_erasure_works_when_the_newest_anchors_are_damaged)
{
    uint8_t envelope[ENVELOPE_SIZE];
    copy_envelope(envelope);
    unit.bytes[HEADER_SIZE + 8] ^= 1;
    unit.bytes[512 + HEADER_SIZE + 8] ^= 1;
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, &unit.error), 0, "%s", unit.error.text);
    cr_assert_not(unit_shows(&unit, envelope + 18, 16));
}

Test(keys, an_erasure_refuses_a_volume_that_starts_elsewhere)
{
    const size_t block = unit.flash.geometry.block_size;
    const uint64_t writes = unit.writes;
    memmove(unit.bytes + block, unit.bytes, unit.size - block);
    memset(unit.bytes, 'x', block);
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, NULL), -EMEDIUMTYPE);
    memmove(unit.bytes, unit.bytes + 2 * block, unit.size - 2 * block);
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, NULL), -EMEDIUMTYPE);
    cr_assert_eq(unit.writes, writes);
}

Test(keys, a_plain_volume_has_no_key_to_change_or_erase)
{
    cr_assert_eq(
        tephra_format(&unit.flash, &unit.host.calls, &(struct tephra_format_options){.force = true}, NULL),
        0);
    const uint64_t writes = unit.writes;
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, NULL), -EINVAL);
    cr_assert_eq(tephra_mount(&unit.flash, &unit.host.calls, NULL, &unit.fs, NULL), 0);
    cr_assert_eq(tephra_key_change(unit.fs, &unit.key, NULL), -ENOKEY);
    cr_assert(!key_status().encrypted && unit.writes == writes);
}

static void recover_with(const struct tephra_key *exported)
{
    const struct tephra_key users = unit.key;
    unit.key = *exported;
    cr_assert_eq(unit_check(&unit, TEPHRA_REPAIR_ALL, true, &totals), 0, "%s", unit.error.text);
    demand_contents();
    cr_assert_eq(unit_mount(&unit, false), 0);
    cr_assert_not(key_status().has_user_key);
    cr_assert_eq(tephra_key_change(unit.fs, &users, NULL), 0);
    unit_unmount(&unit);
    unit.key = users;
    demand_contents();
}

Test(keys, an_exported_key_rebuilds_a_volume_that_has_lost_its_ring)
{
    uint8_t bytes[TEPHRA_KEY_SIZE];
    const struct tephra_key exported = exported_key(bytes);
    memset(unit.bytes, 0xFF, 4 * 16 * KIB);
    cr_assert_eq(unit_check(&unit, TEPHRA_REPAIR_ALL, true, &totals), -EKEYREVOKED, "%s", unit.error.text);
    recover_with(&exported);
}

Test(keys, an_exported_key_outlives_an_erasure)
{
    uint8_t bytes[TEPHRA_KEY_SIZE];
    const struct tephra_key exported = exported_key(bytes);
    cr_assert_eq(tephra_key_erase(&unit.flash, &unit.host.calls, NULL), 0);
    recover_with(&exported);
}

Test(keys, the_users_key_rebuilds_while_any_anchor_is_left)
{
    cr_assert_eq(unit_mount(&unit, false), 0);
    unit_write(&unit, "later", 0, "x", 1);
    unit_unmount(&unit);
    for (size_t slot = 4; slot < 6; slot++)
        memset(unit.bytes + 16 * KIB + slot * 512, 0, 200);
    cr_assert_eq(unit_mount(&unit, true), -EUCLEAN);
    cr_assert_eq(unit_check(&unit, TEPHRA_REPAIR_ALL, false, &totals), 0, "%s", unit.error.text);
    demand_contents();
}

Test(keys, fsck_mends_one_changed_byte_of_an_encrypted_record)
{
    static struct parts parts;
    forger_survey(&parts, &unit);
    const struct part *inode = parts.items;
    while (inode->kind != PART_RECORD)
        inode++;
    unit.bytes[inode->at + 2] ^= 0x5A;
    cr_assert_eq(unit_check(&unit, TEPHRA_REPAIR_SAFE, false, &totals), 0);
    cr_assert(totals.problems == 1 && totals.repaired == 1);
    demand_contents();
}

static struct {
    size_t size, live;
    bool was_wiped;
} key_memory;

static void *allocate_for_keys(void *context, size_t size)
{
    (void)context;
    key_memory.live++;
    return malloc(key_memory.size = size);
}

static void release_for_keys(void *context, void *memory)
{
    (void)context;
    const uint8_t *bytes = memory;
    key_memory.was_wiped = bytes[0] == 0 && memcmp(bytes, bytes + 1, key_memory.size - 1) == 0;
    key_memory.live--;
    free(memory);
}

Test(keys, an_unmount_wipes_the_keys)
{
    struct tephra_cipher cipher = *tephra_system_cipher();
    cipher.allocate = allocate_for_keys;
    cipher.release = release_for_keys;
    unit.key.cipher = &cipher;
    cr_assert_eq(unit_mount(&unit, false), 0);
    cr_assert_eq(key_memory.live, 1);
    unit_unmount(&unit);
    cr_assert(key_memory.live == 0 && key_memory.was_wiped);
}
