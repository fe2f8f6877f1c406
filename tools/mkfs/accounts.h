/* The users and groups of the system in a tree, which need not be the host's. */
#ifndef MKFS_ACCOUNTS_H
#define MKFS_ACCOUNTS_H

#include "tools/mkfs/tree.h"

enum account_kind { ACCOUNT_USER, ACCOUNT_GROUP };

/* "/etc/passwd" or "/etc/group". */
const char *account_file(enum account_kind kind);

/* Takes a decimal number, or a name from the tree's account_file. "root" needs no file. */
bool account_find(const struct tree *tree, enum account_kind kind, const char *name, uint32_t *id);

/* Parses digits alone, in the given base, up to `most`. */
bool digits_parse(const char *text, int base, uint32_t most, uint32_t *value);

#endif
