/* The volume under test, and shorthands for calls that must succeed. Each test has a process, and so a
 * volume, of its own. A file that `put` makes holds bytes that follow from its name and a version number. */
#ifndef TESTS_FS_SUBJECT_H
#define TESTS_FS_SUBJECT_H

#include "tests/support/fixture.h"
#include "tests/support/texture.h"

#include <criterion/criterion.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

extern struct fixture subject;

/* For TestSuite. The second also demands a clean check of a volume that is still mounted. */
void start_subject(void);
void finish_subject(void);

/* Demands that a call returns just that, and otherwise shows what it did return. */
#define expect(call, value) expect_at(__FILE__, __LINE__, #call, (int64_t)(call), (int64_t)(value))
void expect_at(const char *file, int line, const char *call, int64_t result, int64_t value);

int try_make(tephra_ino directory, const char *name, uint32_t mode);
tephra_ino make(tephra_ino directory, const char *name, uint32_t mode);
tephra_ino make_file(const char *name);
tephra_ino make_directory(tephra_ino parent, const char *name);

struct tephra_stat stat_of(tephra_ino ino);
tephra_ino ino_of(const char *path);
int try_truncate(tephra_ino ino, uint64_t size);

/* Writes noise over the start of a file in the root, which is made if need be. */
int64_t try_put(const char *name, size_t length, unsigned version);
tephra_ino put(const char *name, size_t length, unsigned version);
bool holds(const char *name, size_t length, unsigned version);

/* Makes a file and appends noise until one more byte is refused. Returns its size. */
uint64_t fill(const char *name);

/* Rewrites one file until each block could have been erased `rounds` times, and removes it. */
void churn(unsigned rounds);

/* "file7", in a buffer that lasts for the statement. */
struct name {
    char text[TEPHRA_NAME_MAX + 2];
};
struct name numbered(unsigned number);
struct name of_length(size_t length);

bool same_time(struct tephra_time one, struct tephra_time other);

/* Where the chip holds 32 bytes from the middle of what `put` wrote. */
struct location {
    uint32_t block, offset;
};
struct location locate(const char *name, size_t length, unsigned version);
void kill_page(struct location location);

#endif
