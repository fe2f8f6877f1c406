/* A small tree of files in RAM, and random changes that can be made both to it and to a volume. */
#ifndef TESTS_FREESTANDING_MODEL_H
#define TESTS_FREESTANDING_MODEL_H

#include "tests/freestanding/board.h"

/* File 0 is /boot/kernel, which may be changed or replaced but is never removed. The rest are in the root. */
enum { FILE_COUNT = 10, FILE_SIZE_MAX = 40 * 1024, WRITE_MAX = 12 * 1024 };

struct model {
    struct model_file {
        uint32_t mode; /* 0 if there is no such file. */
        uint32_t size;
        uint8_t bytes[FILE_SIZE_MAX];
    } files[FILE_COUNT];
};

struct change {
    enum { CREATE, WRITE, TRUNCATE, CHMOD, RENAME, UNLINK } kind;
    uint32_t file, new_name; /* Both are places in `files`. */
    uint32_t mode;
    uint32_t offset, length; /* A truncation's offset is the new size. */
    uint8_t bytes[WRITE_MAX];
};

/* Makes /boot and an empty kernel on a new volume. */
void model_furnish(struct tephra *fs);

/* Reads the whole tree from a volume. The guest fails if the volume holds anything else. */
void model_read(struct model *model, struct tephra *fs);

/* Picks a change that is valid for the tree. */
void change_choose(struct change *change, const struct model *model);

void change_model(const struct change *change, struct model *model);

/* Returns whether the volume took all of the change. */
bool change_volume(const struct change *change, struct tephra *fs);

/* Whether `found` is what some prefix of the changes makes of `model`, where the last of them may be a
 * leading part of a write. This alters `model`. */
bool model_reaches(struct model *model, const struct change *changes, size_t count,
                   const struct model *found);

#endif
