/* Reading the kernel's table of mounts, /proc/self/mountinfo. Unlike a stat, that asks no daemon anything. */
#ifndef COMMON_MOUNTS_H
#define COMMON_MOUNTS_H

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

struct mount_entry {
    int id;
    dev_t device;        /* The same for every mount of one volume. */
    unsigned long flags; /* As mount(2) takes them. MS_RDONLY is the volume's, and not a bind mount's own. */
    bool is_tephrafs;
    char point[PATH_MAX];
};

/* Reads the next entry, or returns false at the end. */
bool mounts_next(FILE *table, struct mount_entry *entry);

/* Finds the mount on top at an absolute path, and returns false if it is not tephrafs. */
bool mounts_find_in(FILE *table, const char *path, struct mount_entry *entry);

/* The same, in this process's own table. */
bool mounts_find(const char *path, struct mount_entry *entry);

/* Makes the change to `flags` that an option such as "nosuid" stands for, or returns false if it is none. */
bool mounts_apply_flag(const char *option, unsigned long *flags);

#endif
