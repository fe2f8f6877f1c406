/* Comparing geometries, and putting them into words. */
#ifndef COMMON_GEOMETRY_H
#define COMMON_GEOMETRY_H

#include "hal/flash.h"

struct geometry_text {
    char text[128];
};

/* As "NAND with 1024 blocks of 128 KiB and pages of 2 KiB". */
struct geometry_text geometry_text(const struct tephra_geometry *geometry);

/* Whether they differ in nothing but the number of blocks. */
bool geometry_alike(const struct tephra_geometry *left, const struct tephra_geometry *right);

bool geometry_equal(const struct tephra_geometry *left, const struct tephra_geometry *right);

#endif
