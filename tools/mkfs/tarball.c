#include "tools/mkfs/tarball.h"

#include <archive.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/memory.h"
#include "tools/mkfs/acl.h"
#include "tools/mkfs/tar_xattrs.h"

enum { RECORD_SIZE = 512, CHECKSUM_OFFSET = 148, CHECKSUM_SIZE = 8 };

struct waiting_acl {
    struct archive_entry *entry;
    struct node *node;
    uint64_t offset;
};

struct tarball {
    struct member *member;
    struct stream *input;
    uint64_t start;
    struct archive *archive;
    struct archive_entry *entry;
    struct waiting_acls *acls;
};

/* The V7 format has no magic, so a header is known by its checksum. */
bool tarball_is_next(struct stream *input)
{
    const uint8_t *header;
    if (stream_peek(input, RECORD_SIZE, &header) < RECORD_SIZE)
        return false;
    char stored[CHECKSUM_SIZE + 1] = "";
    memcpy(stored, header + CHECKSUM_OFFSET, CHECKSUM_SIZE);
    long sum = 0, signed_sum = 0;
    for (size_t i = 0; i < RECORD_SIZE; i++) {
        const uint8_t byte = i >= CHECKSUM_OFFSET && i < CHECKSUM_OFFSET + CHECKSUM_SIZE ? ' ' : header[i];
        sum += byte;
        signed_sum += (int8_t)byte;
    }
    const long checksum = strtol(stored, NULL, 8);
    return checksum > 0 && (checksum == sum || checksum == signed_sum);
}

static int refuse_as_libarchive_does(struct tarball *tarball)
{
    const char *problem = archive_error_string(tarball->archive);
    return member_refuse(tarball->member, problem ? problem : "the tarball is damaged");
}

static la_ssize_t supply_input(struct archive *archive, void *input, const void **bytes)
{
    (void)archive;
    const uint8_t *unread;
    const size_t count = stream_peek(input, 1, &unread);
    stream_skip(input, count);
    *bytes = unread;
    return (la_ssize_t)count;
}

/* How far libarchive has come in the input. It has been given more. */
static uint64_t position(const struct tarball *tarball)
{
    return tarball->start + (uint64_t)archive_filter_bytes(tarball->archive, 0);
}

static int read_data(struct tarball *tarball, struct node *node)
{
    if (archive_entry_size(tarball->entry) < 0)
        return member_refuse(tarball->member, "its size is negative");
    content_clear(&node->content);
    node->content.size = (uint64_t)archive_entry_size(tarball->entry);
    for (;;) {
        const void *data;
        size_t length;
        la_int64_t offset;
        int status = archive_read_data_block(tarball->archive, &data, &length, &offset);
        if (status != ARCHIVE_OK)
            return status == ARCHIVE_EOF ? 0 : refuse_as_libarchive_does(tarball);
        if (member_add_data(tarball->member, node, (uint64_t)offset, data, length) < 0)
            return -EINVAL;
    }
}

static int read_xattrs(struct tarball *tarball, struct node *node)
{
    const uint64_t offset = tarball->member->offset;
    const uint8_t *header = stream_recall(tarball->input, offset);
    const int result =
        tar_xattrs_read(tarball->entry, header, header ? (size_t)(position(tarball) - offset) : 0, node);
    if (result < 0)
        return member_refuse(tarball->member, tree_strerror(result));
    if (archive_entry_acl_types(tarball->entry)) {
        struct waiting_acls *acls = tarball->acls;
        acls->items = array_extend(acls->items, acls->count, sizeof *acls->items);
        acls->items[acls->count++] =
            (struct waiting_acl){must_have(archive_entry_clone(tarball->entry)), node, offset};
    }
    return 0;
}

static int describe(struct tarball *tarball, struct node *node)
{
    struct archive_entry *entry = tarball->entry;
    if ((uint64_t)archive_entry_uid(entry) >= UINT32_MAX || (uint64_t)archive_entry_gid(entry) >= UINT32_MAX)
        return member_refuse(tarball->member, "its owner or group does not fit in 32 bits");
    node->uid = (uint32_t)archive_entry_uid(entry);
    node->gid = (uint32_t)archive_entry_gid(entry);
    node->mtime = (struct tephra_time){archive_entry_mtime(entry), (uint32_t)archive_entry_mtime_nsec(entry)};
    if (S_ISCHR(node->mode) || S_ISBLK(node->mode)) {
        node->device_major = (uint32_t)archive_entry_rdevmajor(entry);
        node->device_minor = (uint32_t)archive_entry_rdevminor(entry);
    } else if (S_ISLNK(node->mode) &&
               member_set_target(tarball->member, node, archive_entry_symlink(entry)) < 0) {
        return -EINVAL;
    }
    int result = read_xattrs(tarball, node);
    return result == 0 && S_ISREG(node->mode) ? read_data(tarball, node) : result;
}

static int add_hard_link(struct tarball *tarball, const char *target)
{
    struct place first;
    struct node *node =
        tree_find_place(tarball->member->tree, target, &first) == 0 ? place_occupant(&first) : NULL;
    if (!node || S_ISDIR(node->mode))
        return member_refuse(tarball->member, "it is a hard link, but not to a file that came before it");
    if (member_link(tarball->member, node) < 0)
        return -EINVAL;
    bool brings_data = S_ISREG(node->mode) && archive_entry_size(tarball->entry) > 0;
    return brings_data ? read_data(tarball, node) : 0;
}

static int add_member(struct tarball *tarball)
{
    if (!tarball->member->path)
        return member_refuse(tarball->member, "a member has no name");
    if (archive_entry_hardlink(tarball->entry))
        return add_hard_link(tarball, archive_entry_hardlink(tarball->entry));
    struct node *node;
    if (member_make_node(tarball->member, archive_entry_mode(tarball->entry), &node) < 0)
        return -EINVAL;
    return describe(tarball, node);
}

/* In the C locale libarchive warns of a name that is not ASCII, and hands over its bytes as they are. In a
 * UTF-8 locale it would normalise them. */
static bool is_only_about_locale(struct archive *archive, int status)
{
    const char *warning = archive_error_string(archive);
    return status == ARCHIVE_WARN && warning && strstr(warning, "can't be converted");
}

static int read_members(struct tarball *tarball)
{
    struct member *member = tarball->member;
    for (;;) {
        int status = archive_read_next_header(tarball->archive, &tarball->entry);
        member->offset = status == ARCHIVE_FATAL
                             ? position(tarball)
                             : tarball->start + (uint64_t)archive_read_header_position(tarball->archive);
        member->path =
            status == ARCHIVE_OK || status == ARCHIVE_WARN ? archive_entry_pathname(tarball->entry) : NULL;
        if (status == ARCHIVE_EOF)
            break;
        if (status != ARCHIVE_OK && !is_only_about_locale(tarball->archive, status))
            return refuse_as_libarchive_does(tarball);
        if (add_member(tarball) < 0)
            return -EINVAL;
    }
    if (position(tarball) - member->offset < RECORD_SIZE)
        return member_refuse(member, "the tarball is cut short: it has no end marker");
    stream_rewind(tarball->input, position(tarball));
    return 0;
}

int tarball_read(struct member *member, struct stream *input, struct waiting_acls *acls)
{
    struct tarball tarball = {.member = member,
                              .input = input,
                              .start = stream_position(input),
                              .archive = must_have(archive_read_new()),
                              .acls = acls};
    archive_read_support_format_tar(tarball.archive);
    const int result = archive_read_open(tarball.archive, input, NULL, supply_input, NULL) == ARCHIVE_OK
                           ? read_members(&tarball)
                           : refuse_as_libarchive_does(&tarball);
    member->path = NULL;
    archive_read_free(tarball.archive);
    return result;
}

int tarball_finish_acls(struct member *member, struct waiting_acls *acls, int result)
{
    for (size_t i = 0; i < acls->count; i++) {
        const struct waiting_acl *acl = &acls->items[i];
        struct tephra_error error = {""};
        member->path = archive_entry_pathname(acl->entry);
        member->offset = acl->offset;
        if (result == 0 && acl_convert(member->tree, acl->entry, acl->node, &error) < 0)
            result = member_refuse(member, error.text);
        member->path = NULL;
        archive_entry_free(acl->entry);
    }
    free(acls->items);
    return result;
}
