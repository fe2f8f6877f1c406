/* Records that pass their CRCs and contradict each other, planted through the store. */
#include "fs/format/acl.h"
#include "fs/posix/directory.h"
#include "fs/posix/extent.h"
#include "fs/store/writing.h"
#include "tests/check/damage.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>

/* The sample tree, in the order of its making, which gives the numbers. */
enum { TOP = TEPHRA_ROOT + 1, SUB, FILE_A, FILE_B, LINK, SIZE = 1500 };

static struct fixture subject;

static void make(tephra_ino directory, const char *name, uint32_t mode, tephra_ino expected)
{
    static const uint8_t data[SIZE] = {1, 2, 3};
    struct tephra_stat stat;
    const struct tephra_new_file file = {.mode = mode, .target = "dir/a"};
    cr_assert_eq(tephra_create(subject.fs, directory, name, &file, &stat), 0);
    cr_assert_eq(stat.ino, expected);
    if (S_ISREG(mode))
        cr_assert_eq(tephra_write(subject.fs, stat.ino, 0, data, SIZE), SIZE);
}

static void start(void)
{
    fixture_init(&subject, &(struct trial){.chip = TINY_NAND}, NULL);
    fixture_format(&subject, &(struct tephra_format_options){.compression = TEPHRA_COMPRESS_NONE});
    fixture_mount(&subject);
    make(TEPHRA_ROOT, "dir", S_IFDIR | 0755, TOP);
    make(TOP, "sub", S_IFDIR | 0755, SUB);
    make(TOP, "a", S_IFREG | 0644, FILE_A);
    make(SUB, "b", S_IFREG | 0644, FILE_B);
    make(TEPHRA_ROOT, "link", S_IFLNK | 0777, LINK);
    fixture_sync(&subject);
}

static void finish(void)
{
    fixture_finish(&subject);
}

TestSuite(logic, .init = start, .fini = finish);

static struct transaction *begin(void)
{
    return store_begin(subject.fs->store);
}

static void commit(void)
{
    cr_assert_eq(store_commit(subject.fs->store, &subject.fs->store->writing->transaction, STORE_FREE), 0);
}

static struct inode inode_of(tephra_ino ino)
{
    struct inode inode;
    cr_assert_eq(inode_read(subject.fs, ino, &inode), 0);
    return inode;
}

static void plant_inode(struct inode inode)
{
    inode_put(begin(), &inode);
    commit();
}

static struct key name_key(tephra_ino directory, const char *name)
{
    return key_of(directory, KIND_ENTRY, named_bucket(subject.fs->state->identity, name));
}

static void plant_entry(struct key key, const char *name, tephra_ino ino, uint32_t type)
{
    dirent_put(begin(), key, name, &(struct inode){.stat = {.ino = ino, .mode = type}});
    commit();
}

static void plant_record(struct key key, const void *bytes, uint32_t length, uint8_t codec, uint32_t size)
{
    transaction_put_coded(begin(), key, bytes, length, codec, size);
    commit();
}

static void plant_pointer(struct entry entry)
{
    cr_assert_eq(journal_commit(&subject.fs->store->writing->journal, &(struct change){.entry = entry}, 1),
                 0);
}

static void plant_xattr(tephra_ino ino, const char *name, const void *value, size_t length)
{
    struct transaction *transaction = begin();
    struct writer writer = transaction_value(transaction);
    xattr_encode(&writer, name, value, (uint32_t)length);
    transaction_put(transaction, key_of(ino, KIND_XATTR, named_bucket(subject.fs->state->identity, name)),
                    &writer);
    commit();
}

static void delete_key(struct key key)
{
    transaction_delete(begin(), key);
    commit();
}

static struct entry entry_of(struct key key)
{
    struct entry entry;
    cr_assert_eq(store_next(subject.fs->store, key, &entry), 0);
    return entry;
}

static uint64_t address_of(struct key key)
{
    const struct pointer pointer = entry_of(key).pointer;
    return (uint64_t)pointer.block * subject.fs->state->layout->block_size + pointer.offset;
}

/* Demands that both checks see it, that it takes this much of a repair, and leaves the volume mounted. */
static void expect_problem(enum tephra_repair needed, const char *line)
{
    cr_assert_eq(writing_checkpoint(subject.fs->store, true), 0);
    fixture_cut_power(&subject);
    struct tephra *fs;
    cr_assert_eq(tephra_mount(subject.flash, &subject.host.calls,
                              &(struct tephra_mount_options){.read_only = true}, &fs, NULL),
                 0);
    cr_assert_eq(tephra_verify(fs, NULL), -EUCLEAN);
    tephra_abandon(fs);
    const struct verdict verdict = must_check(&subject, TEPHRA_REPAIR_NONE, false);
    cr_assert(strstr(verdict.text, line), "%s", verdict.text);
    if (needed == TEPHRA_REPAIR_ALL) {
        const uint64_t changes = tap_changes(&subject.tap);
        cr_assert_eq(must_check(&subject, TEPHRA_REPAIR_SAFE, false).totals.repaired, 0);
        cr_assert_eq(tap_changes(&subject.tap), changes);
    }
    must_repair(&subject, needed, false);
    fixture_mount(&subject);
    cr_assert_eq(writing_open(subject.fs->store, false), 0);
}

/* With 0, that nothing has the path. */
static void expect_at(const char *path, tephra_ino ino)
{
    struct tephra_stat stat = {0};
    cr_assert_eq(tephra_resolve(subject.fs, path, &stat), ino ? 0 : -ENOENT, "%s", path);
    cr_assert_eq(stat.ino, ino, "%s", path);
}

static void expect_all_in_place(void)
{
    expect_at("dir/a", FILE_A);
    expect_at("dir/sub/b", FILE_B);
    expect_at("link", LINK);
    expect_at("lost+found", 0);
}

static void expect_a_moved(void)
{
    expect_at("dir/a", 0);
    expect_at("lost+found/4-a", FILE_A);
    expect_at("dir/sub/b", FILE_B);
}

Test(logic, a_sound_volume_is_counted_and_not_written_to)
{
    fixture_unmount(&subject);
    const uint64_t changes = tap_changes(&subject.tap);
    const struct tephra_check_totals totals = must_check(&subject, TEPHRA_REPAIR_ALL, false).totals;
    cr_assert(totals.problems == 0 && totals.files == 3 && totals.directories == 3 &&
              totals.data_bytes == 2ULL * SIZE);
    cr_assert_eq(tap_changes(&subject.tap), changes);
}

Test(logic, wrong_accounts_are_counted_again)
{
    subject.fs->store->tree.accounts.totals.used++;
    expect_problem(TEPHRA_REPAIR_SAFE, "accounts do not match");
    subject.fs->store->tree.accounts.totals.next_object = LINK;
    expect_problem(TEPHRA_REPAIR_SAFE, "accounts do not match");
    const block_number block = entry_of(key_of(FILE_A, KIND_DATA, 0)).pointer.block;
    subject.fs->store->blocks.table[block].live = 0;
    expect_problem(TEPHRA_REPAIR_SAFE, "wrong count of live bytes");
    blocks_set(&subject.fs->store->blocks, entry_of(key_of(FILE_A, KIND_DATA, 0)).pointer.block, BLOCK_BAD);
    expect_problem(TEPHRA_REPAIR_SAFE, "listed as free or bad");
    expect_all_in_place();
}

Test(logic, records_that_share_bytes_get_a_copy_each)
{
    struct entry entry = entry_of(key_of(FILE_A, KIND_DATA, 0));
    entry.key.object = FILE_B;
    plant_pointer(entry);
    expect_problem(TEPHRA_REPAIR_SAFE, "holds records that overlap");
    expect_all_in_place();
}

Test(logic, a_changed_byte_in_an_inode_or_an_entry_is_mended)
{
    flip_byte(&subject, address_of(key_of(FILE_B, KIND_INODE, 0)) + 1, 0x41);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir/sub/b: its inode has one changed byte");
    flip_byte(&subject, address_of(name_key(TOP, "sub")) + 2, 0x80);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir: a directory entry has one changed byte");
    expect_all_in_place();
}

Test(logic, damaged_data_is_not_guessed_and_takes_every_name_along)
{
    cr_assert_eq(tephra_link(subject.fs, FILE_A, SUB, "a", NULL), 0);
    flip_byte(&subject, address_of(key_of(FILE_A, KIND_DATA, 513)), 1);
    expect_problem(TEPHRA_REPAIR_ALL, "/a: the data that ends at byte 1024 cannot be read");
    expect_a_moved();
    expect_at("dir/sub/a", 0);
    expect_at("lost+found/4-a.1", FILE_A);
    cr_assert_eq(tephra_seek(subject.fs, FILE_A, 0, TEPHRA_SEEK_HOLE), 512);
    cr_assert_eq(inode_of(FILE_A).stat.size, SIZE);
}

Test(logic, a_lost_pointer_is_damage)
{
    plant_pointer((struct entry){key_of(FILE_A, KIND_DATA, 512), {.block = BLOCK_LOST, .size = 512}});
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: the data that ends at byte 512 cannot be read");
    expect_a_moved();
}

Test(logic, a_missing_extent_shows_in_the_allocated_bytes)
{
    delete_key(key_of(FILE_A, KIND_DATA, 512));
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: its count of allocated bytes should be 988");
    expect_a_moved();
}

Test(logic, extents_may_not_overlap)
{
    plant_record(key_of(FILE_A, KIND_DATA, 514), "data", 4, CODEC_NONE, 4);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: the data that ends at byte 514 overlaps");
    expect_a_moved();
}

Test(logic, an_extent_must_decompress)
{
    plant_record(key_of(FILE_A, KIND_DATA, 512), "data", 4, CODEC_ZSTD, 512);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: the data that ends at byte 512 is malformed");
    expect_a_moved();
}

Test(logic, data_past_the_size_needs_an_orphan_key)
{
    plant_record(key_of(FILE_A, KIND_DATA, 9000), "data", 4, CODEC_NONE, 4);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: data past its end");
    expect_all_in_place();
}

Test(logic, a_record_must_suit_its_file)
{
    plant_record(key_of(SUB, KIND_DATA, 4), "data", 4, CODEC_NONE, 4);
    plant_record(key_of(0, KIND_INODE, 0), "data", 4, CODEC_NONE, 4);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/sub: the data that ends at byte 4 does not belong");
    expect_all_in_place();
}

Test(logic, a_kind_of_a_later_version_and_a_stale_orphan_key_are_no_problem)
{
    plant_record(key_of(FILE_A, (enum kind)77, 4), "data", 4, CODEC_NONE, 4);
    plant_record(key_of(0, KIND_ORPHAN, 99), "", 0, CODEC_NONE, 0);
    fixture_verify(&subject);
}

Test(logic, a_lost_directory_inode_costs_no_file_below_it)
{
    delete_key(key_of(TOP, KIND_INODE, 0));
    plant_record(key_of(TEPHRA_ROOT, KIND_INODE, 0), "?", 1, CODEC_NONE, 1);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir: its inode is lost");
    expect_all_in_place();
    cr_assert_eq(inode_of(TOP).stat.mode, S_IFDIR | 0700);
}

Test(logic, a_file_that_has_lost_its_inode_keeps_its_data)
{
    delete_key(key_of(FILE_A, KIND_INODE, 0));
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: its inode is lost");
    expect_a_moved();
    cr_assert_eq(inode_of(FILE_A).stat.allocated, SIZE);
}

Test(logic, a_directory_that_has_lost_its_name_keeps_its_files)
{
    fill_bytes(&subject, address_of(name_key(TOP, "sub")), 4, 0);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/?: a directory entry is lost");
    expect_at("lost+found/3/b", FILE_B);
}

Test(logic, a_file_named_lost_and_found_is_left_alone)
{
    make(TEPHRA_ROOT, "lost+found", S_IFREG | 0644, LINK + 1);
    delete_key(name_key(TOP, "a"));
    expect_problem(TEPHRA_REPAIR_ALL, "<inode 4>: has no name");
    expect_at("lost+found.1/4", FILE_A);
}

Test(logic, a_link_needs_its_target)
{
    plant_record(key_of(LINK, KIND_TARGET, 0), "a\0b/c", 5, CODEC_NONE, 5);
    expect_problem(TEPHRA_REPAIR_ALL, "/link: the symbolic link has lost its target");
    expect_at("link", 0);
}

Test(logic, names_must_be_allowed_unique_and_filed_by_their_hash)
{
    struct key twin = name_key(TOP, "a");
    twin.offset++;
    plant_entry(twin, "a", FILE_B, S_IFREG);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: the name is not allowed");
    plant_entry(name_key(TOP, ".."), "..", FILE_B, S_IFREG);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/..: the name is not allowed");
    plant_entry(name_key(TOP, "x/y"), "x/y", FILE_B, S_IFREG);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/x/y: the name is not allowed");
    plant_entry(name_key(TOP, "other"), "c", FILE_B, S_IFREG);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/c: the name is not allowed");
    plant_entry(name_key(TOP, "ghost"), "ghost", 99, S_IFREG);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/ghost: names a file that is gone");
    plant_entry(name_key(TOP, "a"), "a", FILE_A, S_IFIFO);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir/a: its directory entry gives the wrong type");
    plant_entry(name_key(TEPHRA_ROOT, "again"), "again", SUB, S_IFDIR);
    expect_problem(TEPHRA_REPAIR_ALL, "/again: is a second name for a directory");
    expect_all_in_place();
}

Test(logic, link_counts_and_parents_follow_from_the_names)
{
    struct inode inode = inode_of(FILE_A);
    inode.stat.links = 0;
    plant_inode(inode);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir/a: its link count should be 1");
    inode = inode_of(TOP);
    inode.stat.links = 2;
    plant_inode(inode);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir: its link count should be 3");
    inode = inode_of(SUB);
    inode.parent = TEPHRA_ROOT;
    plant_inode(inode);
    expect_problem(TEPHRA_REPAIR_SAFE, "/dir/sub: its parent's inode number should be 2");
    expect_all_in_place();
}

Test(logic, a_deleted_file_that_is_not_listed_is_freed)
{
    struct inode inode = inode_of(FILE_A);
    inode.stat.links = 0;
    plant_inode(inode);
    delete_key(name_key(TOP, "a"));
    expect_problem(TEPHRA_REPAIR_SAFE, "<inode 4>: has no links");
    cr_assert_eq(inode_read(subject.fs, FILE_A, &inode), -ENOENT);
}

Test(logic, a_loop_of_directories_is_opened)
{
    delete_key(name_key(TEPHRA_ROOT, "dir"));
    plant_entry(name_key(SUB, "dir"), "dir", TOP, S_IFDIR);
    expect_problem(TEPHRA_REPAIR_ALL, "<inode 2>/sub/dir: lies within itself");
    expect_at("lost+found/2-dir/sub/b", FILE_B);
}

Test(logic, an_acl_must_be_well_formed_and_match_the_mode)
{
    static const uint8_t acl[] = {2, 0, 0, 0, 1, 0, 7,    0, 0, 0, 0, 0, 4, 0,
                                  7, 0, 0, 0, 0, 0, 0x20, 0, 7, 0, 0, 0, 0, 0};
    plant_xattr(FILE_B, ACL_ACCESS_NAME, acl, sizeof acl);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/sub/b: its ACL does not match its mode");
    plant_xattr(FILE_B, ACL_DEFAULT_NAME, acl, sizeof acl);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/sub/b: an extended attribute does not belong");
    plant_xattr(FILE_A, ACL_ACCESS_NAME, acl, sizeof acl - 1);
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: an extended attribute is malformed");
    expect_a_moved();
}

Test(logic, a_name_that_a_rebuild_could_not_confirm_moves)
{
    plant_pointer((struct entry){key_of(TOP, KIND_MARK, MARK_REBUILT), {.block = BLOCK_LOST}});
    plant_pointer((struct entry){key_of(FILE_A, KIND_MARK, MARK_REBUILT), {.block = BLOCK_LOST}});
    plant_pointer((struct entry){key_of(FILE_B, KIND_MARK, MARK_REBUILT), {.block = BLOCK_LOST}});
    expect_problem(TEPHRA_REPAIR_ALL, "/dir/a: may have been deleted");
    expect_a_moved();
}

/* Overwrites the file in a frame of its own, follows that with another, and gives the first one's address. */
static uint64_t log_two_frames(void)
{
    const struct head *head = &subject.fs->store->writing->journal.log.head;
    const uint64_t address = (uint64_t)head->header.number * head->media->layout.block_size + head->offset;
    cr_assert_eq(tephra_write(subject.fs, FILE_A, 0, "new", 3), 3);
    fixture_sync(&subject);
    cr_assert_eq(tephra_write(subject.fs, FILE_B, 0, "new", 3), 3);
    fixture_sync(&subject);
    fixture_cut_power(&subject);
    return address;
}

Test(logic, a_changed_byte_in_the_log_is_mended)
{
    char data[3];
    flip_byte(&subject, log_two_frames() + FRAME_PREFIX_SIZE + 4, 0x10);
    cr_assert(strstr(must_repair(&subject, TEPHRA_REPAIR_SAFE, false).text, "a frame of the log is damaged"));
    fixture_mount(&subject);
    expect_all_in_place();
    cr_assert(tephra_read(subject.fs, FILE_A, 0, data, 3) == 3 && memcmp(data, "new", 3) == 0);
}

Test(logic, a_file_that_a_lost_frame_had_changed_is_not_served_as_it_was)
{
    fill_bytes(&subject, log_two_frames(), FRAME_PREFIX_SIZE, 0);
    cr_assert(
        strstr(must_repair(&subject, TEPHRA_REPAIR_ALL, false).text, "/dir/a: a change to it may be lost"));
    fixture_mount(&subject);
    expect_a_moved();
}
