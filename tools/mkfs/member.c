#include "tools/mkfs/member.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/memory.h"
#include "tools/common/program.h"

int member_refuse(struct member *member, const char *problem)
{
    progress_clear(&member->progress);
    complain("%s: offset %" PRIu64 ": %.*s%s%s", member->archive_name, member->offset, TREE_PATH_MAX,
             member->path ? member->path : "", member->path ? ": " : "",
             member->input_problem.text[0] ? member->input_problem.text : problem);
    return -EINVAL;
}

static bool climbs(const char *path)
{
    for (size_t length; *(path += strspn(path, "/")); path += length) {
        length = strcspn(path, "/");
        if (length == 2 && path[0] == '.' && path[1] == '.')
            return true;
    }
    return false;
}

static int find_place(struct member *member, struct place *place)
{
    if (climbs(member->path))
        return member_refuse(member, "a path may not hold '..'");
    const int result = tree_make_way(member->tree, member->path, place);
    return result < 0 ? member_refuse(member, tree_strerror(result)) : 0;
}

static int attach(struct member *member, const struct place *place, struct node *node)
{
    if (!*place->name)
        return member_refuse(member, place->directory == member->tree->root
                                         ? "the root must be a directory"
                                         : "its name is that of a directory");
    const int result = node_attach(place->directory, place->name, node);
    return result < 0 ? member_refuse(member, tree_strerror(result)) : 0;
}

static bool is_a_known_type(uint32_t mode)
{
    return S_ISREG(mode) || S_ISDIR(mode) || S_ISLNK(mode) || S_ISCHR(mode) || S_ISBLK(mode) ||
           S_ISFIFO(mode) || S_ISSOCK(mode);
}

int member_make_node(struct member *member, uint32_t mode, struct node **node)
{
    struct place place = {0};
    if (!is_a_known_type(mode))
        return member_refuse(member, "it is of no known type");
    if (find_place(member, &place) < 0)
        return -EINVAL;
    *node = place_occupant(&place);
    if (!*node || !S_ISDIR((*node)->mode) || !S_ISDIR(mode)) {
        *node = tree_new_node(member->tree, 0);
        if (attach(member, &place, *node) < 0)
            return -EINVAL;
    }
    (*node)->mode = mode & (S_IFMT | ALLPERMS);
    return 0;
}

int member_link(struct member *member, struct node *node)
{
    struct place place = {0};
    return find_place(member, &place) < 0 ? -EINVAL : attach(member, &place, node);
}

int member_set_target(struct member *member, struct node *node, const char *target)
{
    if (!target || !*target || strlen(target) > TEPHRA_TARGET_MAX)
        return member_refuse(member, "a link's target must have 1 to 4095 bytes");
    free(node->target);
    node->target = must_have(strdup(target));
    node->mode |= ACCESSPERMS;
    return 0;
}

int member_add_data(struct member *member, struct node *node, uint64_t offset, const void *data,
                    size_t length)
{
    const int result = content_append(&node->content, &member->tree->spool, offset, data, length);
    if (result == 0)
        return 0;
    if (result == -ERANGE)
        return member_refuse(member, "its map of holes is damaged");
    char *problem =
        string_format("cannot unpack it in %s: %s; set TMPDIR", temporary_directory(), strerror(-result));
    member_refuse(member, problem);
    free(problem);
    return -EINVAL;
}
