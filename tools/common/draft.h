/* A file that appears whole or not at all. It is made under a temporary name beside its own, and an older
 * file stays until the draft is published. An exit or an interrupt removes the draft, so a process has only
 * one at a time. A call that fails has already complained, and returns a negative errno value. */
#ifndef COMMON_DRAFT_H
#define COMMON_DRAFT_H

struct draft {
    char *path;       /* Where to make the file. */
    char *final_path; /* With symbolic links followed. */
};

/* Chooses the temporary name, and makes nothing. */
void draft_begin(struct draft *draft, const char *final_path);

/* Makes the file, empty, and returns a descriptor that writes to it. */
int draft_create(const struct draft *draft);

/* Syncs the file and gives it its name, with the permissions of the one it replaces. */
int draft_publish(const struct draft *draft);

/* Removes the file unless it was published. Accepts a draft of all zeros. */
void draft_end(struct draft *draft);

#endif
