/* mkfs.tephrafs: gathers the files into a tree, and only then touches the device. */
#include <linux/xattr.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/mkfs/build.h"
#include "tools/mkfs/destination.h"
#include "tools/mkfs/directory.h"
#include "tools/mkfs/request.h"
#include "tools/mkfs/table.h"
#include "tools/mkfs/unpack.h"

static int read_source(const struct request *request, const char *output, struct tree *tree)
{
    struct stat status;
    if (request->source && stat(request->source, &status) == 0 && S_ISDIR(status.st_mode))
        return directory_read(tree, request->source, output);
    if (request->source)
        return unpack(tree, request->source);

    /* Whoever formats an empty volume can then write to it. */
    if (request->table_count == 0) {
        tree->root->uid = getuid();
        tree->root->gid = getgid();
    }
    return 0;
}

static bool is_of_linux(const char *xattr)
{
    static const char *const prefixes[] = {XATTR_USER_PREFIX, XATTR_TRUSTED_PREFIX, XATTR_SECURITY_PREFIX,
                                           XATTR_NAME_POSIX_ACL_ACCESS, XATTR_NAME_POSIX_ACL_DEFAULT};
    for (size_t i = 0; i < sizeof prefixes / sizeof *prefixes; i++)
        if (strncmp(xattr, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

/* macOS and some file systems add xattrs of their own. A mount could list those, but never read them. */
static void drop_foreign_xattrs(const struct tree *tree)
{
    bool has_warned = false;
    for (struct node *node = tree->nodes; node; node = node->next)
        for (size_t i = node->xattr_count; i-- > 0;) {
            const char *name = node->xattrs[i].name;
            if (is_of_linux(name))
                continue;
            if (!has_warned)
                complain("warning: xattrs outside user., trusted. and security., such as %s, are left out",
                         name);
            has_warned = true;
            node_remove_xattr(node, name);
        }
}

static int gather(const struct request *request, const char *output, struct tree *tree)
{
    int result = read_source(request, output, tree);
    if (result == 0)
        drop_foreign_xattrs(tree);
    for (struct node *node = tree->nodes; node; node = node->next) {
        if (request->all_root)
            node->uid = node->gid = 0;
        if (request->clamp_times && node->mtime.seconds >= request->now.seconds)
            node->mtime = request->now;
    }
    for (size_t i = 0; result == 0 && i < request->table_count; i++)
        result = table_apply(tree, request->tables[i], request->dialect);
    return result;
}

static void print_summary(const struct request *request, const struct tephra_info *info)
{
    char uuid[UUID_STR_LEN];
    uuid_unparse_lower(info->uuid, uuid);
    text_print(stdout, request->device);
    printf(": made %svolume %s, with %s of %s used\n", request->encrypts ? "encrypted " : "", uuid,
           size_text(info->used).text, size_text(info->capacity).text);
}

static int make_volume(const struct request *request, struct destination *destination, struct tree *tree,
                       struct loaded_key *key)
{
    if (destination_examine(destination) < 0 || key_load_or_complain(key, &request->key) < 0 ||
        gather(request, destination->path, tree) < 0 || destination_prepare(destination) < 0)
        return EXIT_FAILURE;

    const struct build build = {
        .device_name = request->device,
        .options = {.label = request->label,
                    .uuid = request->has_uuid ? request->uuid : NULL,
                    .compression = request->compression,
                    .force = request->force,
                    .image = destination->is_image},
        .key = key,
        .tree = tree,
        .snapshot = request->snapshot,
        .rehearse = destination->in_place && (request->source || request->table_count),
    };
    struct tephra_info info;
    if (build_volume(&build, destination->flash, &info) < 0 || destination_publish(destination) < 0)
        return EXIT_FAILURE;
    if (!request->quiet)
        print_summary(request, &info);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    struct request request;
    int status = request_parse(argc, argv, &request);
    if (status == 0) {
        struct destination destination = {.name = request.device,
                                          .chip = request.has_chip ? &request.chip : NULL,
                                          .is_image = request.image,
                                          .force = request.force};
        struct tree tree;
        tree_init(&tree, request.now);
        struct loaded_key key = {0};
        status = make_volume(&request, &destination, &tree, &key);
        key_wipe(&key);
        tree_free(&tree);
        destination_close(&destination);
    }
    free(request.tables);
    return finish_output(status);
}
