#include "tools/mkfs/tarball.h"

#include <archive.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"
#include "tools/common/progress.h"
#include "tools/mkfs/acl.h"

enum { RECORD_SIZE = 512, INPUT_SIZE = 1 << 16 };

/* ACLs name users, so they wait until /etc/passwd must have come. */
struct waiting_acl {
    struct archive_entry *entry;
    struct node *node;
    int64_t offset;
};

struct tarball {
    const char *path;
    struct tree *tree;
    struct archive *archive;
    struct archive_entry *entry; /* The member being read, or NULL... */
    int64_t offset;              /* ...and where its header is, once decompressed. */
    struct waiting_acl *acls;
    size_t acl_count;
    struct progress progress;
    uint64_t file_size; /* 0 for a pipe. */
    gzFile file;
    uint8_t input[INPUT_SIZE];
};

static int refuse(struct tarball *tarball, const char *problem)
{
    const char *member = tarball->entry ? archive_entry_pathname(tarball->entry) : NULL;
    progress_clear(&tarball->progress);
    complain("%s: offset %" PRId64 ": %.*s%s%s", tarball->path, tarball->offset, TREE_PATH_MAX,
             member ? member : "", member ? ": " : "", problem);
    return -EINVAL;
}

static int refuse_as_libarchive_does(struct tarball *tarball)
{
    const char *problem = archive_error_string(tarball->archive);
    return refuse(tarball, problem ? problem : "the tarball is damaged");
}

/* libarchive does not check gzip's CRC. zlib does, and passes any other format through. */
static la_ssize_t supply_input(struct archive *archive, void *context, const void **bytes)
{
    struct tarball *tarball = context;
    int length = gzread(tarball->file, tarball->input, sizeof tarball->input), code;
    (void)gzerror(tarball->file, &code);
    if (length < 0 || (length == 0 && code != Z_OK)) {
        archive_set_error(archive, EIO, "%s",
                          code == Z_ERRNO ? strerror(errno) : "the gzip data is damaged or cut short");
        return -1;
    }
    if (tarball->file_size)
        progress_update(&tarball->progress, (uint64_t)gzoffset(tarball->file), tarball->file_size);
    *bytes = tarball->input;
    return length;
}

/* Where a member goes. The root has no name. */
struct place {
    struct node *directory;
    char name[TEPHRA_NAME_MAX + 1];
};

static int enter(struct tree *tree, struct place *place)
{
    struct node *child = node_child(place->directory, place->name);
    int result = 0;
    if (!child) {
        child = tree_new_node(tree, S_IFDIR | 0755);
        result = node_attach(place->directory, place->name, child);
    }
    place->directory = child;
    return S_ISDIR(child->mode) ? result : -ENOTDIR;
}

/* Makes the directories on the way. It follows no link, for then the order of members would matter. */
static int find_place(struct tarball *tarball, const char *path, struct place *place)
{
    *place = (struct place){.directory = tarball->tree->root};
    for (size_t length; *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        if (length == 1 && path[0] == '.')
            continue;
        if (length == 2 && path[0] == '.' && path[1] == '.')
            return refuse(tarball, "a path may not hold '..'");
        int result = *place->name ? enter(tarball->tree, place) : 0;
        if (result < 0 || length > TEPHRA_NAME_MAX)
            return refuse(tarball, tree_strerror(result < 0 ? result : -ENAMETOOLONG));
        *(char *)mempcpy(place->name, path, length) = '\0';
    }
    return 0;
}

static struct node *occupant(const struct place *place)
{
    return *place->name ? node_child(place->directory, place->name) : place->directory;
}

static int attach(struct tarball *tarball, const struct place *place, struct node *node)
{
    if (!*place->name)
        return refuse(tarball, "the root must be a directory");
    int result = node_attach(place->directory, place->name, node);
    return result < 0 ? refuse(tarball, tree_strerror(result)) : 0;
}

static int read_data(struct tarball *tarball, struct content *content)
{
    if (archive_entry_size(tarball->entry) < 0)
        return refuse(tarball, "its size is negative");
    content_clear(content);
    content->size = (uint64_t)archive_entry_size(tarball->entry);
    for (;;) {
        const void *data;
        size_t length;
        la_int64_t offset;
        int status = archive_read_data_block(tarball->archive, &data, &length, &offset);
        if (status != ARCHIVE_OK)
            return status == ARCHIVE_EOF ? 0 : refuse_as_libarchive_does(tarball);
        int result = content_append(content, &tarball->tree->spool, (uint64_t)offset, data, length);
        if (result == -ERANGE)
            return refuse(tarball, "its map of holes is damaged");
        if (result < 0)
            return refuse(tarball,
                          result == -ENOSPC ? "no room to unpack it; set TMPDIR" : strerror(-result));
    }
}

static int read_xattrs(struct tarball *tarball, struct node *node)
{
    const char *name;
    const void *value;
    size_t size;
    node_clear_xattrs(node);
    archive_entry_xattr_reset(tarball->entry);
    while (archive_entry_xattr_next(tarball->entry, &name, &value, &size) == ARCHIVE_OK) {
        int result = node_set_xattr(node, name, value, size);
        if (result < 0)
            return refuse(tarball, tree_strerror(result));
    }
    if (archive_entry_acl_types(tarball->entry)) {
        tarball->acls = array_extend(tarball->acls, tarball->acl_count, sizeof *tarball->acls);
        tarball->acls[tarball->acl_count++] =
            (struct waiting_acl){must_have(archive_entry_clone(tarball->entry)), node, tarball->offset};
    }
    return 0;
}

static int describe(struct tarball *tarball, struct node *node)
{
    struct archive_entry *entry = tarball->entry;
    if ((uint64_t)archive_entry_uid(entry) >= UINT32_MAX || (uint64_t)archive_entry_gid(entry) >= UINT32_MAX)
        return refuse(tarball, "its owner or group does not fit in 32 bits");
    node->mode = archive_entry_mode(entry);
    node->uid = (uint32_t)archive_entry_uid(entry);
    node->gid = (uint32_t)archive_entry_gid(entry);
    node->mtime = (struct tephra_time){archive_entry_mtime(entry), (uint32_t)archive_entry_mtime_nsec(entry)};
    if (S_ISCHR(node->mode) || S_ISBLK(node->mode)) {
        node->device_major = (uint32_t)archive_entry_rdevmajor(entry);
        node->device_minor = (uint32_t)archive_entry_rdevminor(entry);
    } else if (S_ISLNK(node->mode)) {
        const char *target = archive_entry_symlink(entry);
        if (!target || !*target || strlen(target) > TEPHRA_TARGET_MAX)
            return refuse(tarball, "a link's target must have 1 to 4095 bytes");
        node->target = must_have(strdup(target));
        node->mode |= ACCESSPERMS;
    }
    int result = read_xattrs(tarball, node);
    return result == 0 && S_ISREG(node->mode) ? read_data(tarball, &node->content) : result;
}

static int add_hard_link(struct tarball *tarball, const struct place *place, const char *target)
{
    struct place first;
    if (find_place(tarball, target, &first) < 0)
        return -EINVAL;
    struct node *node = occupant(&first);
    if (!node || S_ISDIR(node->mode))
        return refuse(tarball, "it is a hard link, but not to a file that came before it");
    if (attach(tarball, place, node) < 0)
        return -EINVAL;
    bool brings_data = S_ISREG(node->mode) && archive_entry_size(tarball->entry) > 0;
    return brings_data ? read_data(tarball, &node->content) : 0;
}

static int add_member(struct tarball *tarball)
{
    const char *path = archive_entry_pathname(tarball->entry);
    struct place place;
    if (!path)
        return refuse(tarball, "a member has no name");
    if (find_place(tarball, path, &place) < 0)
        return -EINVAL;
    if (archive_entry_hardlink(tarball->entry))
        return add_hard_link(tarball, &place, archive_entry_hardlink(tarball->entry));

    struct node *node = occupant(&place);
    bool is_same_directory = node && S_ISDIR(node->mode) && S_ISDIR(archive_entry_mode(tarball->entry));
    if (!is_same_directory) {
        node = tree_new_node(tarball->tree, 0);
        if (attach(tarball, &place, node) < 0)
            return -EINVAL;
    }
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
    for (;;) {
        struct archive_entry *entry;
        int status = archive_read_next_header(tarball->archive, &entry);
        tarball->offset = status == ARCHIVE_FATAL ? archive_filter_bytes(tarball->archive, 0)
                                                  : archive_read_header_position(tarball->archive);
        tarball->entry = status == ARCHIVE_OK || status == ARCHIVE_WARN ? entry : NULL;
        if (status == ARCHIVE_EOF)
            break;
        if (status != ARCHIVE_OK && !is_only_about_locale(tarball->archive, status))
            return refuse_as_libarchive_does(tarball);
        if (add_member(tarball) < 0)
            return -EINVAL;
    }
    if (archive_filter_bytes(tarball->archive, 0) - tarball->offset < RECORD_SIZE)
        return refuse(tarball, "the tarball is cut short: it has no end marker");
    return 0;
}

static int finish_acls(struct tarball *tarball, int result)
{
    for (size_t i = 0; i < tarball->acl_count; i++) {
        struct tephra_error error = {""};
        tarball->entry = tarball->acls[i].entry;
        tarball->offset = tarball->acls[i].offset;
        if (result == 0 && acl_convert(tarball->tree, tarball->entry, tarball->acls[i].node, &error) < 0)
            result = refuse(tarball, error.text);
        archive_entry_free(tarball->entry);
    }
    free(tarball->acls);
    return result;
}

static int unpack(struct tarball *tarball)
{
    tarball->archive = must_have(archive_read_new());
    archive_read_support_filter_all(tarball->archive);
    archive_read_support_format_tar(tarball->archive);
    /* Reading on past the end marker also brings the compressor to its checksum. */
    archive_read_set_format_option(tarball->archive, "tar", "read_concatenated_archives", "1");

    int result = -EINVAL;
    if (archive_read_open(tarball->archive, tarball, NULL, supply_input, NULL) == ARCHIVE_OK)
        result = finish_acls(tarball, read_members(tarball));
    else
        complain("%s: offset 0: not a directory or a sound tarball: %s", tarball->path,
                 archive_error_string(tarball->archive));
    progress_clear(&tarball->progress);
    archive_read_free(tarball->archive);
    return result;
}

int tarball_read(struct tree *tree, const char *path)
{
    char *spool_path;
    tree->spool.file = temporary_file(&spool_path);
    if (tree->spool.file < 0)
        return tree->spool.file;
    unlink(spool_path);
    free(spool_path);

    bool is_input = strcmp(path, "-") == 0;
    struct stat status;
    struct tarball tarball = {
        .path = is_input ? "standard input" : path,
        .tree = tree,
        .progress = progress_begin("Unpacking"),
        .file_size = !is_input && stat(path, &status) == 0 ? (uint64_t)status.st_size : 0,
        .file = is_input ? gzdopen(STDIN_FILENO, "r") : gzopen(path, "r"),
    };
    if (!tarball.file) {
        complain("%s: %s", tarball.path, strerror(errno));
        return -ENOENT;
    }
    int result = unpack(&tarball);
    gzclose(tarball.file);
    return result;
}
