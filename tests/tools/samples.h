/* Files for the tests of the image tools, and ways to look at what became of them. */
#ifndef TOOLS_SAMPLES_H
#define TOOLS_SAMPLES_H

#include <criterion/criterion.h>
#include <stdint.h>

#include "tests/support/run.h"

/* 8 MiB of NAND with small blocks, so that a small tree spans several. */
#define NAND "nand:size=8M,block=64K,page=2K"
#define NAND_BLOCK 65536
#define UUID "01234567-89ab-cdef-0123-456789abcdef"

#define MKFS "mkfs.tephrafs -q "
#define MKFS_IMAGE MKFS "--image --chip " NAND " "
#define MKFS_REPRODUCIBLY "SOURCE_DATE_EPOCH=1700000000 " MKFS_IMAGE "-U " UUID " "

#define SCRATCH_SUITE(name) TestSuite(name, .init = scratch_enter, .fini = scratch_leave)

/* Writes a file that does not compress. */
void make_noise(const char *path, uint64_t seed, size_t length);

/* Makes the directory "tree", with about 500 KiB in every kind of file that needs no privilege. */
void make_tree(void);

/* Two directories must agree in names, content, types, modes, links and times. */
void must_match(const char *left, const char *right);

/* Extracting the volume must succeed without a word, and give that directory. */
void must_hold(const char *device, const char *directory);

/* A file of the volume must have an xattr with this value, written in hex, or for NULL must not have it. */
void must_have_xattr(const char *device, const char *path, const char *name, const char *hex);

/* Mounts the volume read-write and adds a file of noise to its root. It must fit. */
void write_noise(const char *device, const char *name, uint64_t seed, size_t length);

/* Adds files "0", "1" and so on, each with the text "contents of file N" and a sync, and does not unmount. */
void sync_files_and_die(const char *device, unsigned count);

#endif
