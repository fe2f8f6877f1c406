/* mkfs.tephrafs: gathers the files into a tree, and only then touches the device. */
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/program.h"
#include "tools/common/text.h"
#include "tools/mkfs/build.h"
#include "tools/mkfs/destination.h"
#include "tools/mkfs/directory.h"
#include "tools/mkfs/request.h"
#include "tools/mkfs/table.h"
#include "tools/mkfs/tarball.h"

static int read_source(const struct request *request, const char *output, struct tree *tree)
{
    struct stat status;
    if (request->source && stat(request->source, &status) == 0 && S_ISDIR(status.st_mode))
        return directory_read(tree, request->source, output);
    if (request->source)
        return tarball_read(tree, request->source);

    /* Whoever formats an empty volume can then write to it. */
    if (request->table_count == 0) {
        tree->root->uid = getuid();
        tree->root->gid = getgid();
    }
    return 0;
}

static int gather(const struct request *request, const char *output, struct tree *tree)
{
    int result = read_source(request, output, tree);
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

static void print_summary(const char *device, const struct tephra_info *info)
{
    char uuid[UUID_STR_LEN];
    uuid_unparse_lower(info->uuid, uuid);
    text_print(stdout, device);
    printf(": made volume %s, with %s of %s used\n", uuid, size_text(info->used).text,
           size_text(info->capacity).text);
}

static int make_volume(const struct request *request, struct destination *destination, struct tree *tree)
{
    if (destination_examine(destination) < 0 || gather(request, destination->path, tree) < 0 ||
        destination_prepare(destination) < 0)
        return EXIT_FAILURE;

    const struct build build = {
        .device_name = request->device,
        .options = {.label = request->label,
                    .uuid = request->has_uuid ? request->uuid : NULL,
                    .compression = request->compression,
                    .force = request->force,
                    .image = destination->is_image},
        .tree = tree,
        .rehearse = destination->in_place && (request->source || request->table_count),
    };
    struct tephra_info info;
    if (build_volume(&build, destination->flash, &info) < 0 || destination_publish(destination) < 0)
        return EXIT_FAILURE;
    if (!request->quiet)
        print_summary(request->device, &info);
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
        status = make_volume(&request, &destination, &tree);
        tree_free(&tree);
        destination_close(&destination);
    }
    free(request.tables);
    return finish_output(status);
}
