/* Runs flashwork on the library, with no kernel in between. library.mk compiles flashwork_main.c once more
 * with this header in front and FLASHWORK_ON_LIBRARY set, which sends its system calls here. */
#ifndef TESTS_BENCH_ON_LIBRARY_H
#define TESTS_BENCH_ON_LIBRARY_H

#include "fs/tephra.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

/* Returns the bytes that the phase reports. A wrong result ends the process. */
uint64_t flashwork_run(struct tephra *fs, const char *phase, unsigned device_mib);

int library_open(const char *path, int flags, mode_t mode);
int library_close(int file);
ssize_t library_pread(int file, void *data, size_t length, off_t offset);
ssize_t library_pwrite(int file, const void *data, size_t length, off_t offset);
int library_fsync(int file);
int library_mkdir(const char *path, mode_t mode);
int library_stat(const char *path, struct stat *unused);
int library_rename(const char *from, const char *to);
int library_report(const char *phase, uint64_t bytes);
int flashwork_main(int argc, char **argv);

#ifdef FLASHWORK_ON_LIBRARY
#define main flashwork_main
#define open library_open
#define close library_close
#define pread library_pread
#define pwrite library_pwrite
#define fsync library_fsync
#define mkdir library_mkdir
#define stat(path, result) library_stat(path, result)
#define rename library_rename
#define chdir(path) 0
#define printf(format, phase, bytes, ops) library_report(phase, bytes)
#endif

#endif
