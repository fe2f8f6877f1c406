/* A volume to copy files out of: on any device, or anywhere in a file, whole or not. It is never written. */
#ifndef FIELD_SOURCE_H
#define FIELD_SOURCE_H

#include "fs/tephra.h"
#include "tools/common/keys/source.h"

struct source {
    const char *name;
    struct tephra *fs;
    struct tephra_flash *flash;
    bool is_incomplete; /* It lacks a part, or its index, and the user has been told. */
};

struct source_options {
    const char *snapshot; /* Or NULL, for the tree that the next mount would show. */
    struct key_source key;
};

/* Returns 0, or complains and returns a negative errno value. */
int source_open(struct source *source, const char *name, const struct source_options *options);

/* Parses the options of a command that has no others. Returns 0, or complains and returns EXIT_USAGE. */
int source_parse_options(int argc, char **argv, const char *usage, struct source_options *options);

/* Returns `status`, or EXIT_FAILURE if the volume was incomplete or damaged. */
int source_close(struct source *source, int status);

/* Looks up a path as a process would if the volume were its root. A symbolic link at its end is followed only
 * with `follow`. Complains if it fails. */
int source_resolve(const struct source *source, const char *path, bool follow, struct tephra_stat *stat);

/* What an error of the library means for the file that met it. */
const char *source_strerror(int code);

#endif
