#include "tools/mkfs/accounts.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/memory.h"

#define LARGEST_ID (UINT32_MAX - 1) /* The next means "no one". */

enum { LARGEST_ACCOUNT_FILE = 16 << 20 };

const char *account_file(enum account_kind kind)
{
    return kind == ACCOUNT_USER ? "/etc/passwd" : "/etc/group";
}

bool digits_parse(const char *text, int base, uint32_t most, uint32_t *value)
{
    char *end;
    unsigned long long number = strtoull(text, &end, base);
    if (!isdigit((unsigned char)*text) || *end || number > most)
        return false;
    *value = (uint32_t)number;
    return true;
}

static int copy_piece(void *text, uint64_t offset, const void *data, size_t length)
{
    memcpy((char *)text + offset, data, length);
    return 0;
}

/* Both files have lines that begin name:password:number. */
static bool search_lines(char *text, const char *name, uint32_t *id)
{
    for (char *line; (line = strsep(&text, "\r\n"));) {
        const char *account = strsep(&line, ":");
        (void)strsep(&line, ":");
        const char *number = strsep(&line, ":");
        if (number && strcmp(account, name) == 0)
            return digits_parse(number, 10, LARGEST_ID, id);
    }
    return false;
}

static bool search_file(const struct tree *tree, const char *path, const char *name, uint32_t *id)
{
    struct node *file;
    if (tree_resolve(tree, path, &file) < 0 || file->content.size > LARGEST_ACCOUNT_FILE)
        return false;
    char *text = must_have(calloc((size_t)file->content.size + 1, 1));
    bool found = content_visit(&file->content, copy_piece, text) == 0 && search_lines(text, name, id);
    free(text);
    return found;
}

bool account_find(const struct tree *tree, enum account_kind kind, const char *name, uint32_t *id)
{
    if (digits_parse(name, 10, LARGEST_ID, id) || search_file(tree, account_file(kind), name, id))
        return true;
    *id = 0;
    return strcmp(name, "root") == 0;
}
